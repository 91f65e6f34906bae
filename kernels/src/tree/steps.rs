//! Chooses the steps of a node by what its halves know.

use super::{Coupling, Kind, Node, Run, Tree};
use crate::loops::{NO_TURNS, Rotation, Step, Update};
use alloc::vec::Vec;

/// The `R` that a node has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Knowledge {
    /// Zero: it is plain information, or has not been visited.
    #[default]
    Nothing,
    /// Soft, if its block has had a soft visit.
    Carried,
    Soft,
    /// Certain: its rows are frozen, or decided for good.
    Hard,
}
use Knowledge::{Carried, Hard, Nothing, Soft};

impl Tree {
    /// Appends the steps that update the `L` of one half of `node`. `other` is what the other half knows.
    #[inline(always)]
    pub(super) fn enter(&self, node: &Node, side: usize, other: Knowledge, steps: &mut Vec<Step>) {
        let half = self.half(node, side);
        let turns_now = half.kind == Kind::Branch && self.turns_at_once(node);
        let right = [self.right(self.half(node, 1 - side), other); 2];
        let turns = if turns_now { half.turns[0] } else { NO_TURNS };
        let step = Step { right, out: half.left, turns, ..Step::default() };
        self.for_runs(node, step, steps, |coupling| {
            Some(match (side, coupling, other) {
                (0, Coupling::None, _) => Update::First,
                (0, Coupling::Repeats, _) => return None,
                (0, Coupling::Adds, Nothing) => Update::BoxPlus,
                (0, Coupling::Adds, Carried) => Update::BoxPlusOfCarried,
                (0, Coupling::Adds, _) => Update::BoxPlusOfSum,
                (_, Coupling::None, _) | (_, Coupling::Adds, Nothing) => Update::Second,
                (_, Coupling::Repeats, _) => Update::Sum,
                (_, Coupling::Adds, Hard) => Update::FlippedSum,
                (_, Coupling::Adds, _) => Update::ParitySum,
            })
        });
        if half.kind == Kind::Branch && !turns_now {
            steps.push(self.turn_second_half(half));
        }
    }

    /// Whether a branch rotates the rows of a half as it writes their `L`. That takes one step for
    /// the whole half.
    #[inline(always)]
    pub(super) fn turns_at_once(&self, node: &Node) -> bool {
        self.loops.rotation != Rotation::InMemory && node.runs.len() == 1
    }

    /// Appends the steps that update the `R` of a branch, and returns what it then knows. Coming
    /// from its second half, it still `has_parity`.
    #[inline(always)]
    pub(super) fn leave(
        &self,
        node: &Node,
        [x, y]: [Knowledge; 2],
        has_parity: bool,
        steps: &mut Vec<Step>,
    ) -> Knowledge {
        // A run may write past its end, over the parity of the next.
        let (is_hard, has_parity) = (x == Hard && y == Hard, has_parity && node.runs.len() == 1);
        let own = node.right[usize::from(is_hard)];
        let (in_memory, own_second) =
            (self.loops.rotation == Rotation::InMemory, own + self.half_bytes(node));
        let right = [self.right(self.half(node, 0), x), self.right(self.half(node, 1), y)];
        let out = [own, if in_memory { node.kept } else { own_second }];
        let step = Step { right, out, turns: node.turns[1], ..Step::default() };
        self.for_runs(node, step, steps, |coupling| {
            Some(match (coupling, x) {
                (Coupling::None, _) | (Coupling::Adds, Nothing) => Update::Pass,
                (Coupling::Repeats, _) if is_hard => Update::Repeat,
                (Coupling::Repeats, _) if y == Nothing => Update::LoneExchange,
                (Coupling::Repeats, _) => Update::Exchange,
                (Coupling::Adds, _) if is_hard => Update::Xor,
                (Coupling::Adds, Hard) => Update::FlippedExchange,
                (Coupling::Adds, _) if has_parity && y == Nothing => Update::LoneMerge,
                (Coupling::Adds, _) if has_parity => Update::Merge,
                (Coupling::Adds, _) => Update::FreshMerge,
            })
        });
        if in_memory {
            let (lanes, left) = (self.half_lanes(node), [node.kept; 2]);
            steps.push(Step {
                update: Update::TurnBack,
                lanes,
                left,
                out: [own_second; 2],
                ..step
            });
        }
        if is_hard { Hard } else { Soft }
    }

    /// Rotates the second half of a node's `L` to meet the first, from where its parent wrote it.
    pub(super) fn turn_second_half(&self, node: &Node) -> Step {
        let (left, out) = ([node.left[0] + self.half_bytes(node); 2], [node.left[1]; 2]);
        let (lanes, turns) = (self.half_lanes(node), node.turns[0]);
        Step { update: Update::Turn, lanes, left, out, turns, ..Step::default() }
    }

    /// Appends one depth-first pass through a node, short of leaving it if it is a branch. Returns
    /// what it then knows, or what the halves of a branch know.
    pub(super) fn descend(
        &self,
        node: &Node,
        is_hard: bool,
        steps: &mut Vec<Step>,
    ) -> [Knowledge; 2] {
        match node.kind {
            Kind::Frozen => [Hard; 2],
            Kind::Plain | Kind::Leaf(_) => {
                steps.push(self.decide(node, is_hard));
                [if is_hard { Hard } else { node.soft_knowledge() }; 2]
            }
            Kind::Branch if !is_hard && self.is_repetition(node) => {
                let decide = self.decide(self.half(node, 1), false);
                steps.push(Step { update: Update::DecideSum, left: node.left, ..decide });
                [Hard, Nothing]
            }
            Kind::Branch => {
                let second = self.half(node, 1).soft_knowledge();
                let mut known = [Nothing, if second == Soft { Carried } else { second }];
                for side in 0..2 {
                    let half = self.half(node, side);
                    if half.kind != Kind::Frozen {
                        self.enter(node, side, known[1 - side], steps);
                    }
                    let below = self.descend(half, is_hard, steps);
                    known[side] = match half.kind {
                        Kind::Branch => self.leave(half, below, true, steps),
                        _ => below[0],
                    };
                }
                known
            }
        }
    }

    /// Whether a branch only repeats plain information, which is then decided from a sum.
    fn is_repetition(&self, node: &Node) -> bool {
        let repeats = matches!(self.runs_of(node), [Run { coupling: Coupling::Repeats, .. }]);
        repeats && self.half(node, 1).kind == Kind::Plain
    }

    /// The paper's sweeps: that of all `R` below the root, and that of all `L`.
    pub(super) fn sweeps(&self) -> [Vec<Step>; 2] {
        let (mut up, mut down) = (Vec::new(), Vec::new());
        let known = |node: &Node| [0, 1].map(|side| self.half(node, side).soft_knowledge());
        for node in self.nodes[1..].iter().rev().filter(|node| node.kind == Kind::Branch) {
            self.leave(node, known(node), false, &mut up);
        }
        for half in self.nodes[1..].iter().filter(|half| half.kind != Kind::Frozen) {
            let node = &self.nodes[half.parent as usize];
            self.enter(node, half.side(), known(node)[1 - half.side()], &mut down);
            down.extend((half.kind == Kind::Plain).then(|| self.decide(half, false)));
        }
        [up, down]
    }

    fn decide(&self, node: &Node, is_hard: bool) -> Step {
        let (update, frozen) = match node.kind {
            Kind::Leaf(frozen) => (if is_hard { Update::HardLeaf } else { Update::Leaf }, frozen),
            _ => (if is_hard { Update::DecideHard } else { Update::Decide }, 0),
        };
        let (lanes, out) =
            ((self.row_lanes as u32) << node.level, [node.bits, node.right[usize::from(is_hard)]]);
        Step {
            update,
            frozen,
            lanes,
            left: node.left,
            kept: node.kept,
            out,
            turns: node.turns[0],
            right: [0; 2],
        }
    }

    /// Appends `step` for each run of a branch, with the update that `choose` gives.
    #[inline(always)]
    fn for_runs(
        &self,
        node: &Node,
        step: Step,
        steps: &mut Vec<Step>,
        choose: impl Fn(Coupling) -> Option<Update>,
    ) {
        for run in self.runs_of(node) {
            if let Some(update) = choose(run.coupling) {
                // A later run has later turns. `NO_TURNS` is the largest number, and stays.
                let turns = step.turns.saturating_add(run.first * self.loops.rotation.turn_bytes());
                let step = Step { update, left: node.left, kept: node.kept, turns, ..step };
                let skipped = self.row_bytes(run.first as usize) as u32;
                steps.push(step.part(skipped, run.units * self.row_lanes as u32));
            }
        }
    }

    /// No update heeds the `R` of a frozen node, and its place is just somewhere in memory.
    #[inline(always)]
    fn right(&self, node: &Node, knowledge: Knowledge) -> u32 {
        if knowledge == Nothing { self.zeros } else { node.right[usize::from(knowledge == Hard)] }
    }

    fn half_lanes(&self, node: &Node) -> u32 {
        (self.row_lanes as u32) << (node.level - 1)
    }

    fn half_bytes(&self, node: &Node) -> u32 {
        self.half_lanes(node) * self.loops.lane_bytes as u32
    }
}

impl Node {
    /// What it knows once it has had a soft visit.
    pub(super) fn soft_knowledge(&self) -> Knowledge {
        match self.kind {
            Kind::Frozen => Hard,
            Kind::Plain => Nothing,
            Kind::Leaf(_) | Kind::Branch => Soft,
        }
    }
}
