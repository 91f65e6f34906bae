//! The code that a tree is built from, and what its frozen rows imply.

use super::{Coupling, Order};
use crate::loops::{LEAF_LEVEL, Loops, Rotation};
use alloc::vec::Vec;

/// A polar code with its rows in the order of successive cancellation.
pub struct Protograph {
    /// The lanes of a row.
    pub lifting: usize,
    /// For each position. There are `2^n`, with `n` at least 1.
    pub frozen: Vec<bool>,
    /// For each level from 1 to `n`, the shift of each unit by the position of its first row.
    /// `None` is a pruned unit.
    pub shifts: Vec<Vec<Option<u32>>>,
}

pub(super) struct Analysis<'a> {
    pub code: &'a Protograph,
    /// Like the shifts.
    couplings: Vec<Vec<Coupling>>,
    /// For each level from 0, whether each of its nodes is plain information.
    plain: Vec<Vec<bool>>,
    /// By position, at the channel.
    pub always_zero: Vec<bool>,
}

impl<'a> Analysis<'a> {
    pub fn new(code: &'a Protograph) -> Self {
        let rows = code.frozen.len();
        assert!(code.lifting > 0 && rows >= 2 && rows == 1 << code.shifts.len());
        let (mut always_zero, mut couplings) = (code.frozen.clone(), Vec::new());
        let mut plain: Vec<Vec<bool>> = alloc::vec![code.frozen.iter().map(|it| !it).collect()];
        for (below, shifts) in code.shifts.iter().enumerate() {
            let (half, mut level) = (1 << below, alloc::vec![Coupling::None; rows]);
            let mut is_plain: Vec<_> = plain[below].chunks(2).map(|it| it[0] && it[1]).collect();
            for top in (0..rows).filter(|top| top & half == 0) {
                if shifts[top].is_some() && !always_zero[top + half] {
                    let was_zero = core::mem::take(&mut always_zero[top]);
                    level[top] = if was_zero { Coupling::Repeats } else { Coupling::Adds };
                    is_plain[top / (2 * half)] = false;
                }
            }
            couplings.push(level);
            plain.push(is_plain);
        }
        Self { code, couplings, plain, always_zero }
    }

    pub fn is_frozen(&self, level: usize, start: usize) -> bool {
        !self.code.frozen[start..][..1 << level].contains(&false)
    }

    pub fn is_plain(&self, level: usize, start: usize) -> bool {
        self.plain[level][start >> level]
    }

    /// Of the units of a node.
    pub fn couplings(&self, level: usize, start: usize) -> &[Coupling] {
        &self.couplings[level - 1][start..][..1 << (level - 1)]
    }

    /// Whether the units of each node do the same, from this one down.
    fn is_regular(&self, level: usize, start: usize) -> bool {
        level == 0
            || self.couplings(level, start).windows(2).all(|pair| pair[0] == pair[1])
                && halves(level, start).all(|half| self.is_regular(level - 1, half))
    }

    /// Whether a node can be visited in registers.
    pub fn suits_a_leaf(&self, level: usize, start: usize) -> bool {
        if self.is_frozen(level, start) || self.is_plain(level, start) {
            return true;
        }
        let has_frozen_rows = self.code.frozen[start..][..1 << level].contains(&true);
        (has_frozen_rows && self.couplings(level, start)[0] != Coupling::None)
            && self.is_regular(level, start)
            && halves(level, start).all(|half| self.suits_a_leaf(level - 1, half))
    }

    /// Whether `loops` can run the code. Packed rows fill a vector only in whole nodes, and only
    /// above the leaves.
    pub fn suits(&self, loops: &Loops, order: Order) -> bool {
        let (stages, rows) = (self.couplings.len(), self.code.frozen.len());
        loops.rotation != Rotation::OfPackedRows
            || matches!(order, Order::Blocks(LEAF_LEVEL..))
                && stages > LEAF_LEVEL
                && self.is_regular(stages, 0)
                && (0..rows)
                    .step_by(1 << LEAF_LEVEL)
                    .all(|start| self.suits_a_leaf(LEAF_LEVEL, start))
    }
}

/// Where the halves of a node start.
fn halves(level: usize, start: usize) -> impl Iterator<Item = usize> {
    [start, start + (1 << (level - 1))].into_iter()
}
