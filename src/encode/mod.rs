//! The polar transform on packed bits: K message bits to N codeword bits.

mod xor_list;

use crate::{
    bits,
    code::{Graph, Role, Unit},
};
use std::{ops::Range, sync::Arc};
use xor_list::XorList;

#[derive(Clone)]
pub(crate) struct PolarEncoder {
    operations: Arc<XorList>,
    /// The codeword, then the message.
    words: Vec<u64>,
    codeword_words: usize,
}

impl PolarEncoder {
    pub fn new(graph: &Graph, systematic: bool) -> Self {
        let (lifting, codeword_words) = (graph.lifting, graph.codeword_bits().div_ceil(64));
        let mut list = XorList::new(lifting);
        for (index, row) in graph.information_rows().enumerate() {
            list.xor_rotated(row * lifting, 64 * codeword_words + index * lifting, 0);
        }
        let mut apply =
            |unit: Unit| list.xor_rotated(unit.top * lifting, unit.bottom * lifting, unit.shift);
        if systematic {
            solve_systematic(graph, graph.stages, 0, &mut apply);
        } else {
            let units = graph.analyze().units.into_iter();
            units.filter(|&(_, role)| role != Role::Idle).for_each(|(unit, _)| apply(unit));
        }
        let words = vec![0; codeword_words + graph.message_bits().div_ceil(64)];
        Self { operations: Arc::new(list), words, codeword_words }
    }

    /// Encodes `message`, and writes the bits of the codeword in `range` to `output`.
    pub fn encode(&mut self, message: &[u8], range: Range<usize>, output: &mut [u8]) {
        bits::store_words(self.codeword(message), range.start, range.len(), output);
    }

    /// The codeword of `message`, and at least one more word.
    pub fn codeword(&mut self, message: &[u8]) -> &[u64] {
        let (codeword, message_words) = self.words.split_at_mut(self.codeword_words);
        codeword.fill(0);
        bits::load_words(message, message_words);
        self.operations.apply(&mut self.words);
        &self.words
    }
}

/// Lists the units that complete a codeword whose information rows are given, for the span of
/// positions from `start`.
///
/// The bottom half passes through `stage` unchanged, so it is solved first. Taking it out of the
/// top half's information rows leaves a problem of the same kind there.
fn solve_systematic(graph: &Graph, stage: usize, start: usize, apply: &mut impl FnMut(Unit)) {
    let frozen = |position| graph.frozen[graph.row_at(position)];
    let span = start..start + (1 << stage);
    if span.clone().all(frozen) || !span.clone().any(frozen) {
        return;
    }
    let units = || graph.pairs(stage, start).filter_map(|(top, _)| graph.unit_at(stage, top));
    solve_systematic(graph, stage - 1, start + span.len() / 2, apply);
    units().filter(|unit| !graph.frozen[unit.top]).for_each(&mut *apply);
    solve_systematic(graph, stage - 1, start, apply);
    units().for_each(apply);
}

/// Turns a decoder's decisions into the message, by undoing the units that only relabel it.
#[derive(Clone)]
pub(crate) struct Unlabeler {
    operations: Arc<XorList>,
    words: Vec<u64>,
    message_bits: usize,
}

impl Unlabeler {
    pub fn new(graph: &Graph) -> Self {
        let mut start = vec![0; graph.rows()];
        for (index, row) in graph.information_rows().enumerate() {
            start[row] = index * graph.lifting;
        }
        let mut list = XorList::new(graph.lifting);
        for (unit, role) in graph.analyze().units.into_iter().rev() {
            if role == Role::Relabels {
                list.xor_rotated(start[unit.top], start[unit.bottom], unit.shift);
            }
        }
        let message_bits = graph.message_bits();
        Self { operations: Arc::new(list), words: vec![0; message_bits.div_ceil(64)], message_bits }
    }

    pub fn apply(&mut self, decisions: &mut [u8]) {
        if !self.operations.is_empty() {
            bits::load_words(decisions, &mut self.words);
            self.operations.apply(&mut self.words);
            bits::store_words(&self.words, 0, self.message_bits, decisions);
        }
    }
}
