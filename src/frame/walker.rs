//! Chooses the block that a frame visits next.
//!
//! A frame walks the route that its LLRs suggest. It skips the blocks that have settled, and goes
//! back over a stretch that leaves too much doubt. After the route come *sweeps*, which go through
//! the blocks in order: some through the unsettled ones only, and the rest through all.
//!
//! A code with a single route is meant for batches, whose frames must stay in step to share the
//! vectors. Its frames walk that route again and again, and skip nothing.

use super::{Stop, budget::Budget, guide::Guide};

/// The doubt of a block that the frame has not visited yet.
const UNVISITED: u32 = u32::MAX;

/// A block has settled, and is skipped, when its doubt is at most the frame's limit over this.
const SETTLED: u32 = 32;

/// A frame that is behind its route goes back by so many visits, and by so many more each time that
/// it is still behind at the same place.
const FIRST_REPEAT: usize = 6;
const LONGER_REPEAT: usize = 10;
/// After this many repeats, each further one has to remove a twentieth of the block's doubt.
const FREE_REPEATS: usize = 3;

/// One sweep in this many goes through all blocks.
const WHOLE_SWEEP: u32 = 3;

#[derive(Clone)]
pub(super) struct Walker {
    /// The block that was visited last, and the one to visit now.
    pub at: u16,
    pub next: u16,
    /// The sum over the blocks that were visited.
    pub doubt: u32,
    /// How many routes and sweeps are complete.
    pub laps: u32,
    /// By block, from its latest visit.
    doubts: Vec<u32>,
    unvisited: usize,
    /// Otherwise the walk is the whole route and then whole iterations, whatever the doubt.
    adapts: bool,
    stage: Stage,
}

/// Where a visit has left a frame.
pub(super) struct Progress {
    /// Whether it was the last of a route or of a sweep.
    pub ends_lap: bool,
    /// The limit that forbids another. There is none until every row has a decision.
    pub stop: Option<Stop>,
}

#[derive(Clone, Copy)]
enum Stage {
    /// `step` is the place in the course after that of `next`.
    Route { course: usize, step: usize, repeat: Repeat },
    /// `index` is the same in [`Guide::blocks`].
    Sweep { index: usize, through: Through },
}

/// The latest stretch that was walked again.
#[derive(Clone, Copy, Default)]
struct Repeat {
    /// The step that it ends with, and the doubt that was left there.
    end: usize,
    doubt: u32,
    times: usize,
    /// Set when a repeat was in vain. The frame then walks on to the end of the route.
    is_given_up: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Through {
    Unvisited,
    Unsettled,
    All,
}

impl Walker {
    pub fn new(guide: &Guide, adapts: bool) -> Self {
        Self {
            at: 0,
            next: 0,
            doubt: 0,
            laps: 0,
            doubts: vec![UNVISITED; guide.most_doubt.len()],
            unvisited: 0,
            adapts: adapts && guide.has_a_choice(),
            stage: Stage::Sweep { index: 0, through: Through::Unvisited },
        }
    }

    /// Begins a frame, or a new attempt at it.
    pub fn start(&mut self, guide: &Guide, course: Option<usize>) {
        self.doubts.fill(UNVISITED);
        (self.at, self.doubt, self.unvisited) = (guide.start(), 0, guide.blocks.len());
        self.stage = match course {
            Some(course) => Stage::Route { course, step: 0, repeat: Repeat::default() },
            None => Stage::Sweep { index: 0, through: Through::Unvisited },
        };
        self.advance(guide);
        self.laps = 0;
    }

    /// Whether every row has a decision.
    pub fn has_visited_all(&self) -> bool {
        self.unvisited == 0
    }

    /// Takes the doubt that the visit of `next` left, pays for that visit, and chooses another.
    pub fn step_within(&mut self, guide: &Guide, budget: &mut Budget, doubt: u32) -> Progress {
        budget.spend(guide.effort(self.at, self.next));
        let ends_lap = self.step(guide, doubt);
        let effort = guide.effort(self.at, self.next);
        if self.has_visited_all() {
            return Progress { ends_lap, stop: budget.forbids(effort) };
        }
        // An iteration is kept in reserve for the blocks that have no decisions yet.
        if budget.forbids(effort + guide.iteration).is_some() {
            self.stage = Stage::Sweep { index: 0, through: Through::Unvisited };
            self.advance(guide);
        }
        Progress { ends_lap, stop: None }
    }

    fn step(&mut self, guide: &Guide, doubt: u32) -> bool {
        self.at = self.next;
        let block = usize::from(self.at);
        let doubt = doubt.min(guide.most_doubt[block]);
        match std::mem::replace(&mut self.doubts[block], doubt) {
            UNVISITED => self.unvisited -= 1,
            before => self.doubt -= before,
        }
        self.doubt += doubt;
        if self.adapts {
            self.go_back_if_behind(guide, doubt);
        }
        let laps = self.laps;
        self.advance(guide);
        self.laps != laps
    }

    fn go_back_if_behind(&mut self, guide: &Guide, doubt: u32) {
        let Stage::Route { course, step, repeat } = &mut self.stage else { return };
        let (visits, end) = (&guide.courses[*course].visits, *step - 1);
        let is_behind = visits[end].is_last && doubt > guide.doubt_limit / 2;
        if !is_behind || repeat.is_given_up || end < repeat.end {
            return;
        }
        let times = if repeat.end == end { repeat.times + 1 } else { 1 };
        let is_in_vain = times > FREE_REPEATS && 20 * doubt >= 19 * repeat.doubt;
        *repeat = Repeat { end, doubt, times, is_given_up: is_in_vain };
        if !is_in_vain {
            *step = end.saturating_sub(FIRST_REPEAT + LONGER_REPEAT * (times - 1));
        }
    }

    fn advance(&mut self, guide: &Guide) {
        let unsettled = if self.adapts { guide.doubt_limit / SETTLED + 1 } else { 0 };
        loop {
            let (block, least_doubt) = match &mut self.stage {
                Stage::Route { course, step, .. } => {
                    *step += 1;
                    (
                        guide.courses[*course].visits.get(*step - 1).map(|visit| visit.block),
                        unsettled,
                    )
                }
                Stage::Sweep { index, through } => {
                    *index += 1;
                    let least_doubt = match through {
                        Through::Unvisited => UNVISITED,
                        Through::Unsettled => unsettled,
                        Through::All => 0,
                    };
                    (guide.blocks.get(*index - 1).copied(), least_doubt)
                }
            };
            match block {
                Some(block) if self.doubts[usize::from(block)] < least_doubt => {}
                Some(block) => return self.next = block,
                None => self.begin_lap(guide),
            }
        }
    }

    fn begin_lap(&mut self, guide: &Guide) {
        self.laps += 1;
        if let Stage::Route { step, .. } = &mut self.stage
            && !guide.has_a_choice()
        {
            return *step = 0;
        }
        let through = if !self.has_visited_all() {
            Through::Unvisited
        } else if self.adapts && !self.laps.is_multiple_of(WHOLE_SWEEP) {
            Through::Unsettled
        } else {
            Through::All
        };
        self.stage = Stage::Sweep { index: 0, through };
    }
}
