//! Routes: the orders in which a decoder visits the parts of a code.
//!
//! A *block* is a subtree of consecutive positions, and a *route* is a list of blocks. Routes are
//! advice to the decoder. They are no part of the codewords.

use super::Graph;
use crate::{error::Error, limits};
use std::ops::Range;

/// The routes of a code, for rising Eb/N0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Routes {
    /// The positions in a block: a power of two.
    pub block_positions: usize,
    pub list: Vec<Route>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Route {
    /// The least Eb/N0 that it is meant for, in thousandths of a dB.
    pub ebn0_millidb: i32,
    pub blocks: Vec<u16>,
}

impl Route {
    pub fn ebn0_db(&self) -> f64 {
        f64::from(self.ebn0_millidb) / 1000.0
    }
}

impl Routes {
    pub fn check_block(graph: &Graph, positions: usize) -> Result<(), Error> {
        let (least, most) = ((graph.rows() / limits::BLOCKS).max(2), graph.rows() / 2);
        if least > most {
            return Err(Error::code("route_block", "routes need a code of at least 2 stages"));
        }
        if !positions.is_power_of_two() || !(least..=most).contains(&positions) {
            let reason = format!("must be a power of two from {least} to {most}, not {positions}");
            return Err(Error::code("route_block", reason));
        }
        Ok(())
    }

    pub fn check(&self, graph: &Graph) -> Result<(), Error> {
        Self::check_block(graph, self.block_positions)?;
        let refuse = |reason: String| Err(Error::code("routes", reason));
        if !(1..=limits::ROUTES).contains(&self.list.len()) {
            let (most, count) = (limits::ROUTES, self.list.len());
            return refuse(format!("there must be from 1 to {most} routes, not {count}"));
        }
        let blocks = self.tree(graph).blocks();
        for (number, route) in (1..).zip(&self.list) {
            let (most, visits) = (limits::ROUTE_VISITS, route.blocks.len());
            if !(1..=most).contains(&visits) {
                return refuse(format!("route {number} has {visits} visits, not from 1 to {most}"));
            }
            if let Some(block) = route.blocks.iter().find(|&&block| usize::from(block) >= blocks) {
                let last = blocks - 1;
                return refuse(format!("route {number} has block {block}, but the last is {last}"));
            }
        }
        if !self.list.is_sorted_by(|a, b| a.ebn0_millidb < b.ebn0_millidb) {
            return Err(Error::code("route_ebn0_db", "must rise from each route to the next"));
        }
        Ok(())
    }

    pub fn tree(&self, graph: &Graph) -> BlockTree {
        BlockTree { stages: graph.stages, block_stages: self.block_positions.ilog2() as usize }
    }
}

/// The tree of halves above the blocks. Node 1 is the whole code, and the halves of node `k` are
/// nodes `2k` and `2k + 1`. The last nodes are the blocks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BlockTree {
    pub stages: usize,
    pub block_stages: usize,
}

/// What a decoder can do at a node of the [`BlockTree`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    /// Updates the node's `L` from its parent.
    Enter,
    /// One depth-first pass inside a block.
    Visit,
    /// Updates the node's `R`, coming from its first half. That takes a fresh `f(L_top, R_top)`.
    LeaveFirst,
    /// The same from its second half, where entering left `f(L_top, R_top)` behind.
    LeaveSecond,
}

/// One action at one node. A route is walked leg by leg.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Leg {
    pub node: usize,
    pub action: Action,
}

impl Leg {
    /// Its place in a table of [`BlockTree::leg_table`] entries.
    pub fn index(self) -> usize {
        4 * self.node + self.action as usize
    }
}

impl BlockTree {
    pub fn blocks(self) -> usize {
        1 << (self.stages - self.block_stages)
    }

    pub fn leg_table(self) -> usize {
        4 * 2 * self.blocks()
    }

    /// A node has `2^level` positions.
    pub fn level(self, node: usize) -> usize {
        self.stages - node.ilog2() as usize
    }

    pub fn positions(self, node: usize) -> Range<usize> {
        let start = (node - (1 << node.ilog2())) << self.level(node);
        start..start + (1 << self.level(node))
    }

    /// The legs from block `from`, or from the channel, up to and with the visit of block `to`.
    pub fn legs_to(self, from: Option<usize>, to: usize) -> impl Iterator<Item = Leg> {
        let depth = self.stages - self.block_stages;
        let climb = from.map_or(depth, |from| (usize::BITS - (from ^ to).leading_zeros()) as usize);
        let target = self.blocks() + to;
        let enter = move |height: usize| Leg { node: target >> height, action: Action::Enter };
        let up = self.leaving(from.unwrap_or(0), if from.is_some() { climb } else { 0 });
        up.chain((0..climb).rev().map(enter)).chain([Leg { node: target, action: Action::Visit }])
    }

    /// The legs that leave block `from` and its ancestors below the root.
    pub fn legs_to_root(self, from: usize) -> impl Iterator<Item = Leg> {
        self.leaving(from, self.stages - self.block_stages)
    }

    fn leaving(self, from: usize, nodes: usize) -> impl Iterator<Item = Leg> {
        // A visit ends in the block's second half.
        let path = 2 * (self.blocks() + from) + 1;
        (0..nodes).map(move |height| {
            let is_first = (path >> height).is_multiple_of(2);
            let action = if is_first { Action::LeaveFirst } else { Action::LeaveSecond };
            Leg { node: path >> (height + 1), action }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::{Action::*, *};

    #[test]
    fn a_move_turns_at_the_lowest_common_ancestor() {
        let tree = BlockTree { stages: 5, block_stages: 2 };
        let legs = |from, to| -> Vec<_> {
            tree.legs_to(from, to).map(|leg| (leg.node, leg.action)).collect()
        };
        assert_eq!(legs(None, 2), [(2, Enter), (5, Enter), (10, Enter), (10, Visit)]);
        assert_eq!(legs(Some(2), 2), [(10, Visit)]);
        assert_eq!(
            legs(Some(2), 1),
            [(10, LeaveSecond), (5, LeaveFirst), (4, Enter), (9, Enter), (9, Visit)]
        );
        assert_eq!((tree.positions(5), tree.level(5)), (8..16, 3));
    }
}
