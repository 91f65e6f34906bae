//! Lays a code out: its nodes, their places in memory, and the rotations of their rows.
//!
//! A row is rotated once on its way down, to meet its partner, and stays so. Each row of a node
//! therefore has an *offset*: its lane `q` holds the code's lane `q + offset`.

use super::{
    Block, DecidedRow, Decisions, Kind, Node, Order, Protograph, Run, Tree, protograph::Analysis,
    steps::Knowledge,
};
use crate::{
    Backend, Llr,
    loops::{LEAF_LEVEL, Loops, Rotation, Step, Update},
};
use alloc::{collections::BTreeMap, vec, vec::Vec};

const CACHE_LINE: usize = 64;

/// A message that matters only while the walk is inside its node, or next to it. All nodes of a
/// level take turns in one place for it, which stays in the cache.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum OnPath {
    Left,
    TurnedLeft,
    Parity,
    Right { side: usize },
}

struct Builder<'a> {
    analysis: Analysis<'a>,
    block_level: usize,
    path: BTreeMap<(OnPath, usize), u32>,
    decided: Vec<Option<DecidedRow>>,
    tree: Tree,
}

impl Tree {
    /// Lays out `code` for one frame with messages of type `T`.
    ///
    /// # Panics
    /// If the code's lists do not fit one another or the blocks, or its memory would reach 4 GiB.
    pub fn new<T: Llr>(code: &Protograph, order: Order, backend: Backend) -> (Self, Decisions) {
        let analysis = Analysis::new(code);
        let in_registers = Loops::in_registers(backend, code.lifting)
            .filter(|loops| T::IS_INTEGER && analysis.suits(loops, order));
        let loops = in_registers.unwrap_or(Loops::general::<T>(backend));
        let row_lanes = if loops.is_padded { loops.width } else { code.lifting };
        Builder::build(analysis, order, backend, loops, row_lanes)
    }

    /// The same in `i8` for as many frames as fill a vector, if the code and the back end allow it.
    pub fn with_slots(
        code: &Protograph,
        order: Order,
        backend: Backend,
    ) -> Option<(Self, Decisions)> {
        /// The doubt of more rows might not fit a lane's 16 bits.
        const MOST_ROWS: usize = 1 << 13;
        let (analysis, loops) = (Analysis::new(code), Loops::of_segments(backend)?);
        let fits = matches!(code.lifting, 2 | 4 | 8 | 16) && code.frozen.len() <= MOST_ROWS;
        fits.then(|| Builder::build(analysis, order, backend, loops, loops.width))
    }
}

impl<'a> Builder<'a> {
    fn build(
        analysis: Analysis<'a>,
        order: Order,
        backend: Backend,
        loops: Loops,
        row_lanes: usize,
    ) -> (Tree, Decisions) {
        let (stages, rows) = (analysis.code.shifts.len(), analysis.code.frozen.len());
        let block_level = if let Order::Blocks(level) = order { level } else { stages };
        assert!(block_level <= stages);
        let (steps, leaves_known) = Default::default();
        let frozen_block = Block { node: 0, steps, leaves_known, box_plus: [0; 2] };
        let tree = Tree {
            backend,
            loops,
            order,
            lifting: analysis.code.lifting,
            row_lanes,
            nodes: Vec::new(),
            prior: Vec::new(),
            runs: Vec::new(),
            turns: Vec::new(),
            blocks: vec![frozen_block; rows >> block_level],
            steps: Vec::new(),
            sweep_up: 0..0,
            codeword: 0..0,
            longest_move: 0,
            outer_rights: Vec::new(),
            zeros: 0,
            memory_bytes: 0,
            bit_bytes: 0,
            updates: 0,
        };
        let mut builder =
            Self { analysis, block_level, path: BTreeMap::new(), decided: vec![None; rows], tree };
        builder.add(stages, 0, 0, &mut vec![0; rows]);
        builder.tree.zeros = builder.reserve(rows / 2);
        builder.add_visits();
        let codeword = builder.add_codeword();
        let Self { analysis, decided: message, mut tree, .. } = builder;
        tree.memory_bytes += tree.extrinsic().len().next_multiple_of(CACHE_LINE);
        tree.count(&analysis, block_level);
        (tree, Decisions { message, codeword })
    }

    /// Adds a node and all below it. Its rows have these `offsets`.
    fn add(&mut self, level: usize, start: usize, parent: usize, offsets: &mut [u32]) -> u32 {
        let (index, rows, kind) = (self.tree.nodes.len(), 1usize << level, self.kind(level, start));
        let mut node = Node {
            kind,
            level: level as u8,
            start: start as u32,
            parent: parent as u32,
            halves: [0; 2],
            runs: 0..0,
            left: [0; 2],
            right: [0; 2],
            kept: 0,
            turns: [0; 2],
            bits: narrow(self.tree.bit_bytes),
        };
        if kind != Kind::Frozen {
            self.place(&mut node);
        }
        match kind {
            Kind::Frozen => {}
            Kind::Plain => self.add_decisions(&node, offsets, self.tree.row_lanes),
            Kind::Leaf(_) => {
                let mut rotations = Vec::new();
                for inner in (1..=level).rev() {
                    for (first, offsets) in
                        (start..).step_by(1 << inner).zip(offsets.chunks_mut(1 << inner))
                    {
                        rotations.extend(self.align(inner, first, offsets));
                    }
                }
                // In a leaf each row has a register of its own.
                node.turns = [false, true]
                    .map(|is_back| self.tree.add_turns(&rotations, is_back, Rotation::OfRows));
                self.add_decisions(&node, offsets, self.tree.row_lanes.next_multiple_of(8));
            }
            Kind::Branch => {
                let (rotations, form) =
                    (self.align(level, start, offsets), self.tree.loops.rotation);
                node.turns =
                    [false, true].map(|is_back| self.tree.add_turns(&rotations, is_back, form));
                node.runs = self.add_runs(level, start);
            }
        }
        self.tree.prior.push(if kind == Kind::Frozen {
            Knowledge::Hard
        } else {
            Knowledge::Nothing
        });
        self.tree.nodes.push(node);
        for (side, offsets) in offsets.chunks_mut(rows.div_ceil(2)).enumerate() {
            if kind == Kind::Branch {
                let half = self.add(level - 1, start + side * rows / 2, index, offsets);
                self.tree.nodes[index].halves[side] = half;
            }
        }
        index as u32
    }

    fn kind(&self, level: usize, start: usize) -> Kind {
        if self.tree.nodes.is_empty() {
            Kind::Branch
        } else if self.analysis.is_frozen(level, start) {
            Kind::Frozen
        } else if level <= self.block_level && self.analysis.is_plain(level, start) {
            Kind::Plain
        } else if level == LEAF_LEVEL
            && self.tree.loops.has_leaves
            && matches!(self.tree.order, Order::Blocks(LEAF_LEVEL..))
            && self.analysis.suits_a_leaf(level, start)
        {
            let frozen = self.analysis.code.frozen[start..][..1 << level].iter().rev();
            Kind::Leaf(frozen.fold(0, |bits, &is_frozen| bits << 1 | u8::from(is_frozen)))
        } else {
            Kind::Branch
        }
    }

    /// Finds memory for a node's messages.
    fn place(&mut self, node: &mut Node) {
        let (level, rows) = (usize::from(node.level), 1usize << node.level);
        let left = self.on_path(OnPath::Left, level, rows);
        // The channel's own rows stay as they came.
        let is_turned_apart =
            self.tree.nodes.get(node.parent as usize).is_none_or(|it| !self.tree.turns_at_once(it));
        node.left = [left, left + narrow(self.tree.row_bytes(rows / 2))];
        if node.kind == Kind::Branch {
            if is_turned_apart {
                node.left[1] = self.on_path(OnPath::TurnedLeft, level, rows / 2);
            }
            node.kept = self.on_path(OnPath::Parity, level, rows / 2);
        } else if let Kind::Leaf(_) = node.kind {
            node.kept = self.reserve(rows);
        }
        // Inside a block, only a second half's soft `R` outlives the visit, and then only if the
        // first half has a use for it.
        let is_inside = level < self.block_level && self.tree.order != Order::Sweeps;
        let is_carried = node.kind != Kind::Plain
            && !self.tree.nodes.is_empty()
            && (!is_inside
                || node.side() == 1 && !self.analysis.is_frozen(level, node.start as usize - rows));
        let hard = match is_inside {
            true => self.on_path(OnPath::Right { side: node.side() }, level, rows),
            false => self.reserve(rows),
        };
        node.right = [if is_carried && is_inside { self.reserve(rows) } else { hard }, hard];
        if is_carried && !is_inside {
            let start = node.right[0] as usize;
            self.tree.outer_rights.push(start..start + self.tree.row_bytes(rows));
        }
    }

    fn on_path(&mut self, message: OnPath, level: usize, rows: usize) -> u32 {
        match self.path.get(&(message, level)) {
            // A sweep is in all nodes at once.
            Some(&place) if self.tree.order != Order::Sweeps => place,
            _ => {
                let place = self.reserve(rows);
                self.path.insert((message, level), place);
                place
            }
        }
    }

    /// New memory for some rows. A vector may run past their end, and the gap also keeps long runs
    /// of rows from falling into the same sets of the cache.
    fn reserve(&mut self, rows: usize) -> u32 {
        let (start, bytes) = (self.tree.memory_bytes, self.tree.row_bytes(rows));
        let gap = if bytes >= 2048 { 5 } else { 1 } * CACHE_LINE;
        self.tree.memory_bytes += bytes.next_multiple_of(CACHE_LINE) + gap;
        narrow(self.tree.memory_bytes);
        start as u32
    }

    /// Gives the rows of a node's second half the offsets at which they meet their partners, and
    /// returns the rotations that this takes.
    fn align(&self, level: usize, start: usize, offsets: &mut [u32]) -> Vec<u32> {
        let (first, second) = offsets.split_at_mut(offsets.len() / 2);
        let (lifting, shifts) = (narrow(self.tree.lifting), &self.analysis.code.shifts[level - 1]);
        let turn = |((top, bottom), shift): ((&u32, &mut u32), &Option<u32>)| {
            let wanted = shift.map_or(*bottom, |shift| (top + shift % lifting) % lifting);
            (wanted + lifting - core::mem::replace(bottom, wanted)) % lifting
        };
        first.iter().zip(second).zip(&shifts[start..]).map(turn).collect()
    }

    fn add_runs(&mut self, level: usize, start: usize) -> core::ops::Range<u32> {
        let (runs, mut first) = (&mut self.tree.runs, 0);
        let first_run = runs.len() as u32;
        for same in self.analysis.couplings(level, start).chunk_by(|a, b| a == b) {
            let units = same.len() as u32;
            runs.push(Run { coupling: same[0], first, units });
            first += units;
        }
        first_run..runs.len() as u32
    }

    /// Finds room for the decisions of a node, whose rows start `row_bits` apart.
    fn add_decisions(&mut self, node: &Node, offsets: &[u32], row_bits: usize) {
        let lifting = self.tree.lifting as u32;
        for (row, offset) in offsets.iter().enumerate() {
            let position = node.start as usize + row;
            let first_bit = narrow(8 * node.bits as usize + row * row_bits);
            let decided = DecidedRow { first_bit, rotation: (lifting - offset) % lifting };
            self.decided[position] = (!self.analysis.code.frozen[position]).then_some(decided);
        }
        self.reserve_bits(offsets.len() * row_bits);
    }

    fn reserve_bits(&mut self, bits: usize) {
        self.tree.bit_bytes += bits.next_multiple_of(self.tree.loops.width).div_ceil(8);
    }

    /// Lists the steps inside each block. Those of the moves between blocks are chosen on the way.
    fn add_visits(&mut self) {
        let (tree, mut steps) = (&mut self.tree, Vec::new());
        for index in 0..tree.nodes.len() {
            let (node, level) = (&tree.nodes[index], usize::from(tree.nodes[index].level));
            if level >= self.block_level {
                // A move enters or leaves a node at most once, but for that where it turns.
                tree.longest_move += 2 * (node.runs.len() + 1);
            }
            if level != self.block_level || node.kind == Kind::Frozen {
                continue;
            }
            let mut block =
                Block { node: index as u32, ..tree.blocks[node.start as usize >> level].clone() };
            for mode in 0..1 + usize::from(tree.has_hard_visits()) {
                let first = steps.len();
                block.leaves_known[mode] = tree.descend(node, mode == 1, &mut steps);
                block.steps[mode] = first..steps.len();
            }
            tree.blocks[node.start as usize >> level] = block;
        }
        if tree.order == Order::Sweeps {
            let [up, down] = tree.sweeps();
            (tree.sweep_up, tree.blocks[0].steps[0]) =
                (0..up.len(), up.len()..up.len() + down.len());
            steps = [up, down].concat();
        }
        tree.steps = steps;
    }

    /// Lists the steps that decide the codeword, and returns where they leave each row.
    fn add_codeword(&mut self) -> Vec<Option<DecidedRow>> {
        let (mut rows, first_step) = (Vec::new(), self.tree.steps.len());
        for same in core::mem::take(&mut self.analysis.always_zero).chunk_by(|a, b| a == b) {
            let (tree, root) = (&self.tree, &self.tree.nodes[0]);
            let (skipped, bits) = (tree.row_bytes(rows.len()) as u32, narrow(tree.bit_bytes));
            let first_bit = |row: usize| narrow(8 * bits as usize + row * tree.row_lanes);
            let row =
                |row| (!same[0]).then(|| DecidedRow { first_bit: first_bit(row), rotation: 0 });
            rows.extend((0..same.len()).map(row));
            if !same[0] {
                let (lanes, out) = (same.len() * tree.row_lanes, [bits, 0]);
                let (update, left) =
                    (Update::DecideCodeword, [root.left[0] + skipped, root.right[0] + skipped]);
                self.tree.steps.push(Step {
                    update,
                    lanes: lanes as u32,
                    left,
                    out,
                    ..Step::default()
                });
                self.reserve_bits(lanes);
            }
        }
        self.tree.codeword = first_step..self.tree.steps.len();
        rows
    }
}

fn narrow(number: usize) -> u32 {
    u32::try_from(number).expect("a tree addresses less than 4 GiB")
}
