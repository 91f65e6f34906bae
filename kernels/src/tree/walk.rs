//! One frame's way through a tree: where it is, and what each node above the blocks knows.

use super::{Kind, Order, Tree, steps::Knowledge};
use crate::{
    cache::Fetch,
    loops::{Context, Rotation, Step},
};
use alloc::{boxed::Box, sync::Arc, vec, vec::Vec};

/// A step of fewer bytes is done sooner than another core could be told about it.
const WORTH_SHARING_BYTES: usize = 16 << 10;

/// Of a row with several slots.
const MOST_LANES: usize = 128;

/// Threads that share the long steps of a walk.
///
/// # Safety
/// [`Team::share`] calls `work(part, parts)` once for each part below one number of parts, and
/// returns or unwinds only when all those calls have ended.
pub unsafe trait Team: Send + Sync {
    /// Runs the parts, on any threads.
    fn share(&mut self, work: &(dyn Fn(usize, usize) + Sync));
}

/// The state of belief propagation on one frame, apart from the messages. If the tree has several
/// *slots*, it is that of so many frames, which make all their moves together.
///
/// Each call takes the memory of the messages: [`Tree::memory_bytes`], which are zero at first and
/// then stay the same, but for the channel's rows. It is fastest if aligned to 64 bytes.
pub struct Walk {
    tree: Arc<Tree>,
    /// The node that it is in: a block, or the root. The `L` of that and of those above is up to date.
    at: usize,
    /// What the halves of that block know.
    in_block: [Knowledge; 2],
    /// By node, for the blocks and above.
    knowledge: Vec<Knowledge>,
    /// By block, whether it has had a soft visit.
    is_carried: Vec<bool>,
    /// Those of the move in hand.
    steps: Vec<Step>,
    runner: Runner,
    saved_box_plus: u32,
}

struct Runner {
    bits: Vec<u8>,
    lane_doubts: Vec<u16>,
    /// A mask of the lanes whose frames went on at the latest start. It repeats after a row.
    older_lanes: [u8; MOST_LANES],
    fetch: Fetch,
    team: Option<Box<dyn Team>>,
}

impl Walk {
    /// A walk that has yet to [start](Self::start).
    pub fn new(tree: Arc<Tree>) -> Self {
        // The spare bytes let a reader take whole words.
        let (bits, lane_doubts) = (vec![0; tree.bit_bytes + 16], vec![0; tree.loops.width]);
        Self {
            at: 0,
            in_block: [Knowledge::Nothing; 2],
            knowledge: tree.prior.clone(),
            is_carried: vec![false; tree.blocks.len()],
            steps: Vec::with_capacity(tree.longest_move),
            runner: Runner {
                bits,
                lane_doubts,
                older_lanes: [0; MOST_LANES],
                fetch: Fetch::default(),
                team: None,
            },
            saved_box_plus: 0,
            tree,
        }
    }

    /// Lets `team` share the long steps of a tree that rotates its rows in memory, as `f32` does.
    pub fn set_team(&mut self, team: Box<dyn Team>) {
        self.runner.team = Some(team).filter(|_| self.tree.loops.rotation == Rotation::InMemory);
    }

    /// Has the coming visits fetch these bytes into the cache.
    pub fn fetch(&mut self, bytes: &[u8]) {
        self.runner.fetch = Fetch::new(bytes, self.tree.steps.len() / 2);
    }

    /// Begins with the frame in the channel's rows, and forgets all messages.
    pub fn start(&mut self, memory: &mut [u8]) {
        self.knowledge.copy_from_slice(&self.tree.prior);
        self.is_carried.fill(false);
        (self.at, self.runner.older_lanes) = (0, [0; MOST_LANES]);
        if self.tree.order == Order::Sweeps {
            self.tree.outer_rights.iter().for_each(|rows| memory[rows.clone()].fill(0));
        }
        self.steps.push(self.tree.turn_second_half(&self.tree.nodes[0]));
        self.run_steps(memory);
    }

    /// Does the same for the slots that are `fresh`, a bit for each. The other frames go on.
    pub fn restart_slots(&mut self, memory: &mut [u8], fresh: u64) {
        self.climb(0);
        self.steps.push(self.tree.turn_second_half(&self.tree.nodes[0]));
        self.run_steps(memory);
        let tree = &*self.tree;
        let (kept, last_slot) = (&mut self.runner.older_lanes, tree.slots() - 1);
        let (shift, mut rest) = (tree.lifting.ilog2(), fresh);
        kept.fill(0xFF);
        while rest != 0 && rest.trailing_zeros() as usize <= last_slot {
            for first in
                ((rest.trailing_zeros() as usize) << shift..MOST_LANES).step_by(tree.row_lanes)
            {
                kept[first..][..tree.lifting].fill(0);
            }
            rest &= rest - 1;
        }
        self.is_carried.fill(false);
        tree.backend.vectorized(
            #[inline(always)]
            || {
                for rows in &tree.outer_rights {
                    for bytes in memory[rows.clone()].as_chunks_mut::<MOST_LANES>().0 {
                        for lane in 0..MOST_LANES {
                            bytes[lane] &= kept[lane];
                        }
                    }
                }
            },
        );
    }

    /// Moves to a block, visits it, and returns the doubt of its decisions.
    ///
    /// A hard visit takes a third of the box-plus operations, and makes its decisions certain for
    /// the rest of the code. A soft visit that follows at once undoes it. Several slots have none.
    pub fn visit(&mut self, memory: &mut [u8], block: usize, is_hard: bool) -> u32 {
        let is_hard = is_hard && self.tree.has_hard_visits();
        let (target, is_fresh) = (self.tree.blocks[block].node as usize, !self.is_carried[block]);
        self.move_to(target);
        self.run_steps(memory);
        let (tree, mode) = (&*self.tree, usize::from(is_hard));
        if !is_fresh {
            self.runner.run(tree, memory, &tree.steps[tree.sweep_up.clone()], false);
        }
        let visit = &tree.blocks[block];
        (self.in_block, self.is_carried[block]) = (visit.leaves_known[mode], !is_fresh || !is_hard);
        self.saved_box_plus += visit.box_plus[0] - visit.box_plus[mode];
        self.runner.run(tree, memory, &tree.steps[visit.steps[mode].clone()], is_fresh)
    }

    /// If there are several slots, a visit leaves its doubt to be taken here, one for each.
    pub fn take_doubts(&mut self, doubts: &mut [u32]) {
        // The lanes of a segment are added up in pairs, which vectorizes.
        let (lanes, mut count) = (&mut self.runner.lane_doubts, self.tree.row_lanes);
        let mut sums = [0u32; MOST_LANES];
        sums.iter_mut().zip(&*lanes).for_each(|(sum, &lane)| *sum = lane.into());
        while count > self.tree.slots() {
            let pairs = sums;
            sums.iter_mut()
                .zip(pairs.as_chunks().0)
                .for_each(|(sum, [first, second])| *sum = first + second);
            count /= 2;
        }
        doubts.copy_from_slice(&sums[..count]);
        lanes.fill(0);
    }

    /// Sends all `R` up to the channel, into [`Tree::extrinsic`], and decides the codeword. Returns
    /// the number of bits that have no sign, as a visit does its doubt. The walk can go on afterwards.
    pub fn finish(&mut self, memory: &mut [u8]) -> u32 {
        self.climb(0);
        self.run_steps(memory);
        let (tree, root) = (&*self.tree, &self.tree.nodes[0]);
        self.runner.run(tree, memory, &tree.steps[tree.sweep_up.clone()], false);
        let is_a_block = tree.blocks.len() == 1;
        let known = if is_a_block {
            self.in_block
        } else {
            root.halves.map(|it| self.knowledge[it as usize])
        };
        // A root that is a block was last entered by its second half, unless sweeps came between.
        tree.leave(root, known, is_a_block && tree.order != Order::Sweeps, &mut self.steps);
        self.run_steps(memory);
        self.runner.run(&self.tree, memory, &self.tree.steps[self.tree.codeword.clone()], false)
    }

    /// The decisions, followed by at least 16 spare bytes.
    pub fn bits(&self) -> &[u8] {
        &self.runner.bits
    }

    /// The box-plus operations on whole rows that hard blocks have saved since the last call,
    /// against [`Tree::box_plus_between`].
    pub fn take_saved_box_plus(&mut self) -> u32 {
        core::mem::take(&mut self.saved_box_plus)
    }

    /// Lists the steps that leave nodes up to the one that holds `target`, and go down from there.
    #[inline(always)]
    fn move_to(&mut self, target: usize) {
        self.climb(target);
        let (tree, mut at) = (&*self.tree, self.at);
        while at != target {
            let (node, goal) = (&tree.nodes[at], &tree.nodes[target]);
            let side = node.side_of(goal);
            let other = self.knowledge[node.halves[1 - side] as usize];
            tree.enter(node, side, other, &mut self.steps);
            if side == 1 && other == Knowledge::Hard {
                self.saved_box_plus += tree.merging_units(node);
            }
            at = node.halves[side] as usize;
        }
        self.at = at;
    }

    fn climb(&mut self, target: usize) {
        let (tree, mut is_from_second) = (&*self.tree, None);
        while self.at != 0 && (target == 0 || !tree.nodes[self.at].contains(&tree.nodes[target])) {
            let node = &tree.nodes[self.at];
            let known = match is_from_second {
                None => self.in_block,
                Some(_) => [
                    self.knowledge[node.halves[0] as usize],
                    self.knowledge[node.halves[1] as usize],
                ],
            };
            let has_parity = is_from_second.unwrap_or(true);
            self.knowledge[self.at] = match node.kind {
                Kind::Branch if known != [Knowledge::Nothing; 2] || node.runs.len() > 1 => {
                    tree.leave(node, known, has_parity, &mut self.steps)
                }
                _ => known[0],
            };
            if known[0] == Knowledge::Hard && is_from_second.is_some() {
                self.saved_box_plus += tree.merging_units(node) * if has_parity { 1 } else { 2 };
            }
            (self.at, is_from_second) = (node.parent as usize, Some(node.side() == 1));
        }
    }

    fn run_steps(&mut self, memory: &mut [u8]) {
        self.runner.run(&self.tree, memory, &self.steps, false);
        self.steps.clear();
    }
}

impl Runner {
    /// Runs steps that `tree` has made, and returns the doubt of their decisions.
    #[inline(always)]
    fn run(&mut self, tree: &Tree, memory: &mut [u8], steps: &[Step], is_fresh: bool) -> u32 {
        assert!(memory.len() >= tree.memory_bytes);
        let context = Context {
            memory: memory.as_mut_ptr(),
            turns: tree.turns.as_ptr(),
            bits: self.bits.as_mut_ptr(),
            lifting: tree.lifting,
            is_fresh,
            carried_lanes: if is_fresh { &self.older_lanes } else { &[0xFF; MOST_LANES] }.as_ptr(),
            lane_doubts: self.lane_doubts.as_mut_ptr(),
        };
        // SAFETY: the tree has placed all rows within this memory, with a gap after each place and
        // the channel's rows before any that are turned. It has reserved the bits, and chosen loops
        // that suit its turns and this CPU.
        unsafe {
            match &mut self.team {
                _ if steps.is_empty() => 0,
                Some(team) => share(&mut **team, tree, context, steps),
                None => (tree.loops.run)(&context, steps, &mut self.fetch),
            }
        }
    }
}

/// Runs `steps`, and has the long ones cut into parts of whole vectors.
///
/// # Safety
/// The tree's loops may run the steps in this context.
unsafe fn share(team: &mut dyn Team, tree: &Tree, context: Context, steps: &[Step]) -> u32 {
    struct Shared(Context);
    // SAFETY: the threads only read the pointers, and use different lanes behind them.
    unsafe impl Sync for Shared {}

    let (shared, loops, mut doubt) = (&Shared(context), &tree.loops, 0);
    // SAFETY: a part of a step is as sound as the step. An update takes one lane of each of its
    // rows at a time, so the parts, which the team runs once each, do not meet.
    let run = move |step| unsafe { (loops.run)(&{ shared }.0, &[step], &mut Fetch::default()) };
    for step in steps {
        let lanes = step.lanes as usize;
        if !step.is_lane_by_lane() || lanes * loops.lane_bytes < WORTH_SHARING_BYTES {
            doubt += run(*step);
            continue;
        }
        team.share(&|part, parts| {
            let edge =
                |part: usize| (lanes.div_ceil(loops.width) * part / parts * loops.width).min(lanes);
            let (first, end) = (edge(part), edge(part + 1));
            if first < end {
                run(step.part((first * loops.lane_bytes) as u32, (end - first) as u32));
            }
        });
    }
    doubt
}
