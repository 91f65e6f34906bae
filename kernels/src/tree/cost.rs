//! What the moves through a tree cost, in box-plus operations on whole rows.
//!
//! The counts steer the decoder, so they follow from the code alone, and not from the back end.

use super::{Coupling, Kind, Node, Order, Tree, protograph::Analysis};

impl Tree {
    /// Of the move from a block, or from the root, to another block and of its soft visit, once all
    /// blocks have been visited. Leaving a block counts as a part of its visit.
    pub fn box_plus_between(&self, from: Option<usize>, to: usize) -> u32 {
        let [mut at, goal] = [from, Some(to)]
            .map(|block| &self.nodes[block.map_or(0, |it| self.blocks[it].node as usize)]);
        let mut sum = self.blocks[to].box_plus[0];
        while at.level < goal.level || !at.contains(goal) {
            let (parent, has_parity) = (&self.nodes[at.parent as usize], at.side() == 1);
            if !parent.contains(goal) {
                sum += self.merging_units(parent) * if has_parity { 1 } else { 2 };
            }
            at = parent;
        }
        while at.level > goal.level {
            let side = at.side_of(goal);
            sum += if side == 0 { self.adding_units(at) } else { self.merging_units(at) };
            at = self.half(at, side);
        }
        sum
    }

    /// The row updates of a whole iteration, with or without a box-plus. A decision is one too.
    pub fn updates(&self) -> usize {
        self.updates
    }

    /// Those that take a box-plus on the way into the first half.
    fn adding_units(&self, node: &Node) -> u32 {
        let adding = self.runs_of(node).iter().filter(|run| run.coupling == Coupling::Adds);
        adding.map(|run| run.units).sum()
    }

    /// Those that take one to hear from the first half. Plain information has nothing to tell.
    pub(super) fn merging_units(&self, node: &Node) -> u32 {
        if self.half(node, 0).kind == Kind::Plain { 0 } else { self.adding_units(node) }
    }

    /// Sets the cost of each block's visits, and the number of updates.
    pub(super) fn count(&mut self, analysis: &Analysis, block_level: usize) {
        let (frozen, stages) = (&analysis.code.frozen, analysis.code.shifts.len());
        self.updates = frozen.iter().filter(|&&is_frozen| !is_frozen).count();
        for level in 1..=stages {
            for start in (0..frozen.len()).step_by(1 << level) {
                let couplings = analysis.couplings(level, start);
                let [adding, repeating] = [Coupling::Adds, Coupling::Repeats]
                    .map(|coupling| couplings.iter().filter(|&&it| it == coupling).count());
                self.updates += 3 * adding + 2 * repeating;
                let each = match self.order {
                    _ if analysis.is_plain(level - 1, start) => 1,
                    _ if level == stages => 2,
                    Order::Blocks(_) => 3,
                    Order::Sweeps => 4,
                };
                if level <= block_level {
                    let [soft, hard] = &mut self.blocks[start >> block_level].box_plus;
                    (*soft, *hard) = (*soft + each * adding as u32, *hard + adding as u32);
                }
            }
        }
    }
}
