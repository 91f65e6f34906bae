//! What SC and SCL do at one node of the decoding tree.
//!
//! Bits are ordered by position, then lane. A node at `stage` is a block of `2^stage` positions:
//! its first half holds the top rows of its units, and its second half the bottom rows. Given the
//! earlier rows, the lanes of a row are independent, so a lifted code decodes like a standard one.

use crate::code::Graph;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Updates {
    Exact,
    MinSum,
}

impl Updates {
    /// The LLR of the XOR of two bits.
    fn xor(self, a: f32, b: f32) -> f32 {
        let (x, y) = (a.abs(), b.abs());
        let mut magnitude = x.min(y);
        // Further apart, the correction is below the precision of f32.
        if self == Updates::Exact && (x - y).abs() < 17.0 {
            let (sum, difference) = ((-(x + y).min(40.0)).exp(), (-(x - y).abs()).exp());
            magnitude += ((1.0 + sum) / (1.0 + difference)).ln();
        }
        magnitude.copysign(a * b)
    }

    /// `-ln P(bit)`, or its max-log form.
    pub(super) fn penalty(self, llr: f32, bit: bool) -> f64 {
        let against = if bit { llr } else { -llr };
        let smooth = if self == Updates::Exact { (-llr.abs()).exp().ln_1p() } else { 0.0 };
        f64::from(against.max(0.0)) + f64::from(smooth)
    }
}

/// A top bit's partner in the bottom half of its node.
#[derive(Clone, Copy)]
struct Link {
    bottom: u32,
    pruned: bool,
}

pub(super) struct Tree {
    pub graph: Graph,
    updates: Updates,
    /// For each stage, the top bits of its nodes in order.
    links: Vec<Vec<Link>>,
}

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub stage: usize,
    pub position: usize,
}

impl Node {
    pub fn halves(self) -> (Node, Node) {
        let stage = self.stage - 1;
        (Node { stage, ..self }, Node { stage, position: self.position + (1 << stage) })
    }
}

impl Tree {
    pub fn new(graph: &Graph, updates: Updates) -> Self {
        let lifting = graph.lifting;
        let stage_links = |stage: usize| {
            let mut links = Vec::with_capacity(graph.codeword_bits() / 2);
            for start in (0..graph.rows()).step_by(1 << stage) {
                for (pair, (top, _)) in graph.pairs(stage, start).enumerate() {
                    let shift = graph.unit_at(stage, top).map(|unit| unit.shift);
                    links.extend((0..lifting).map(|lane| Link {
                        bottom: (pair * lifting + (lane + shift.unwrap_or(0)) % lifting) as u32,
                        pruned: shift.is_none(),
                    }));
                }
            }
            links
        };
        Self { graph: graph.clone(), updates, links: (1..=graph.stages).map(stage_links).collect() }
    }

    pub fn root(&self) -> Node {
        Node { stage: self.graph.stages, position: 0 }
    }

    /// The bits in a node at `stage`.
    pub fn size(&self, stage: usize) -> usize {
        self.graph.lifting << stage
    }

    pub fn is_frozen(&self, leaf: Node) -> bool {
        self.graph.frozen[self.graph.row_at(leaf.position)]
    }

    fn links(&self, node: Node) -> impl Iterator<Item = (usize, usize, bool)> {
        let links = &self.links[node.stage - 1][node.position / 2 * self.graph.lifting..];
        let links = links[..self.size(node.stage - 1)].iter().enumerate();
        links.map(|(top, link)| (top, link.bottom as usize, link.pruned))
    }

    /// The LLRs of the first half, with the second unknown.
    pub fn first_llrs(&self, node: Node, llrs: &[f32], half: &mut [f32]) {
        let (tops, bottoms) = llrs.split_at(half.len());
        for (t, b, pruned) in self.links(node) {
            half[t] = if pruned { tops[t] } else { self.updates.xor(tops[t], bottoms[b]) };
        }
    }

    /// The LLRs of the second half, given the word of the first.
    pub fn second_llrs(&self, node: Node, llrs: &[f32], first: &[bool], half: &mut [f32]) {
        let (tops, bottoms) = llrs.split_at(half.len());
        for (t, b, pruned) in self.links(node) {
            let weight = if pruned { 0.0 } else { 1.0 - 2.0 * f32::from(u8::from(first[t])) };
            half[b] = bottoms[b] + weight * tops[t];
        }
    }

    /// Turns the words of the two halves, side by side, into the node's word, or back.
    pub fn combine(&self, node: Node, word: &mut [bool]) {
        let (tops, bottoms) = word.split_at_mut(word.len() / 2);
        for (t, b, pruned) in self.links(node) {
            tops[t] ^= bottoms[b] & !pruned;
        }
    }

    /// Turns a node's word into the bits that were encoded.
    pub fn unencode(&self, node: Node, word: &mut [bool]) {
        if node.stage > 0 {
            self.combine(node, word);
            let ((first, second), (tops, bottoms)) =
                (node.halves(), word.split_at_mut(word.len() / 2));
            self.unencode(first, tops);
            self.unencode(second, bottoms);
        }
    }

    /// Reorders rows into positions, or back.
    pub fn reorder<T: Copy>(&self, from: &[T], to: &mut [T]) {
        let lifting = self.graph.lifting;
        for (index, row) in to.chunks_exact_mut(lifting).enumerate() {
            row.copy_from_slice(&from[self.graph.row_at(index) * lifting..][..lifting]);
        }
    }

    /// Writes a word of the root in rows, as the codeword or as the bits that were encoded.
    pub fn output(&self, word: &[bool], codeword: bool, spare: &mut [bool], rows: &mut [bool]) {
        spare.copy_from_slice(word);
        if !codeword {
            self.unencode(self.root(), spare);
        }
        self.reorder(spare, rows);
    }
}
