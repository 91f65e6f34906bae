//! Successive cancellation (Arıkan, 2009).

use super::{
    Reference, Updates,
    tree::{Node, Tree},
};
use crate::code::Graph;

pub(crate) struct ScDecoder {
    tree: Tree,
    /// The root's LLRs, then those of the node in hand at each lower stage.
    llrs: Vec<f32>,
    word: Vec<bool>,
    spare: Vec<bool>,
}

impl ScDecoder {
    pub fn new(graph: &Graph, updates: Updates) -> Self {
        let bits = graph.codeword_bits();
        Self {
            tree: Tree::new(graph, updates),
            llrs: vec![0.0; 2 * bits],
            word: vec![false; bits],
            spare: vec![false; bits],
        }
    }
}

fn decode_node(tree: &Tree, node: Node, llrs: &mut [f32], word: &mut [bool]) {
    let (own, below) = llrs.split_at_mut(word.len());
    if node.stage == 0 {
        let is_information = !tree.is_frozen(node);
        return word.iter_mut().zip(own).for_each(|(bit, llr)| *bit = is_information && *llr < 0.0);
    }
    let ((first, second), half) = (node.halves(), word.len() / 2);
    tree.first_llrs(node, own, &mut below[..half]);
    decode_node(tree, first, below, &mut word[..half]);
    tree.second_llrs(node, own, &word[..half], &mut below[..half]);
    decode_node(tree, second, below, &mut word[half..]);
    tree.combine(node, word);
}

impl Reference for ScDecoder {
    fn decode(&mut self, channel: &[f32]) -> usize {
        self.tree.reorder(channel, &mut self.llrs[..channel.len()]);
        decode_node(&self.tree, self.tree.root(), &mut self.llrs, &mut self.word);
        1
    }

    fn guess(&mut self, _rank: usize, codeword: bool, bits: &mut [bool]) {
        self.tree.output(&self.word, codeword, &mut self.spare, bits);
    }
}
