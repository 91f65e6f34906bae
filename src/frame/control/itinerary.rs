//! Chooses the block that a frame visits next.
//!
//! A frame walks the route that its LLRs suggest. It skips the blocks that have settled, and goes
//! back over a stretch that leaves too much doubt. The route is its first *lap*. Later ones go
//! through the blocks in order: some through the unsettled ones only, and the rest through all.
//!
//! A code with a single route is short, and has few blocks. It walks that route on every lap
//! and skips nothing, so that the frames of a batch stay in step.

use super::Guide;

/// The doubt of a block that the frame has not visited yet.
const UNVISITED: u32 = u32::MAX;

/// A frame that is behind its route goes back by so many visits, and by as many more each time that
/// it is still behind at the same place. After two such repeats, each has to make progress.
const REPEATED_VISITS: usize = 8;
const FREE_REPEATS: usize = 2;

/// One lap in this many goes through all blocks.
const WHOLE_LAP: u32 = 3;

/// Whether the doubt has fallen by more than it wavers.
pub(super) fn is_progress(before: u32, doubt: u32) -> bool {
    doubt < before - before / 32
}

#[derive(Clone)]
pub(super) struct Itinerary {
    /// The block that was visited last, and the one to visit now.
    pub at: u16,
    pub next: u16,
    pub is_next_hard: bool,
    /// The sum over the blocks that were visited.
    pub doubt: u32,
    /// How many laps are complete.
    pub laps: u32,
    /// By block, from its latest visit.
    doubts: Vec<u32>,
    unvisited: usize,
    /// Otherwise each lap is the whole route or a whole iteration, whatever the doubt.
    adapts: bool,
    may_be_hard: bool,
    /// The route, once a hard visit has stood.
    hard_route: Option<usize>,
    lap: Lap,
}

#[derive(Clone, Copy)]
enum Lap {
    /// `step` is the place in the route after that of `next`.
    Route { route: usize, step: usize, repeat: Repeat },
    /// `index` is the same in [`Guide::blocks`]. A block with less than `least_doubt` is skipped.
    InOrder { index: usize, least_doubt: u32 },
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

impl Itinerary {
    pub fn new(guide: &Guide, adapts: bool) -> Self {
        Self {
            at: 0,
            next: 0,
            is_next_hard: false,
            doubt: 0,
            laps: 0,
            doubts: vec![UNVISITED; guide.block_count],
            unvisited: 0,
            adapts: adapts && guide.routes.len() > 1,
            may_be_hard: false,
            hard_route: None,
            lap: Lap::InOrder { index: 0, least_doubt: UNVISITED },
        }
    }

    /// Begins an attempt. If it `may_be_hard`, the last visits of its route decide for good.
    pub fn start(&mut self, guide: &Guide, route: Option<usize>, may_be_hard: bool) {
        self.doubts.fill(UNVISITED);
        (self.at, self.doubt, self.unvisited) = (guide.start(), 0, guide.blocks.len());
        self.may_be_hard =
            may_be_hard && route.is_some_and(|it| guide.routes[it].suits_hard_visits);
        self.hard_route = None;
        self.lap = match route {
            Some(route) => Lap::Route { route, step: 0, repeat: Repeat::default() },
            None => Lap::InOrder { index: 0, least_doubt: UNVISITED },
        };
        self.choose_next(guide);
        self.laps = 0;
    }

    /// Whether `at` has been visited, and is not just where a first move counts from.
    pub fn has_begun(&self) -> bool {
        self.doubts[usize::from(self.at)] != UNVISITED
    }

    /// Whether every row has a decision.
    pub fn has_visited_all(&self) -> bool {
        self.unvisited == 0
    }

    pub fn route_if_hard(&self) -> Option<usize> {
        self.hard_route
    }

    /// Leaves the route, for the blocks that have no decisions yet.
    pub fn hurry(&mut self, guide: &Guide) {
        self.lap = Lap::InOrder { index: 0, least_doubt: UNVISITED };
        self.choose_next(guide);
    }

    /// Takes the doubt that the visit of `next` left, and chooses another. Returns whether that
    /// visit was the last of a lap.
    #[inline]
    pub fn advance(&mut self, guide: &Guide, doubt: u32) -> bool {
        self.at = self.next;
        match std::mem::replace(&mut self.doubts[usize::from(self.at)], doubt) {
            UNVISITED => self.unvisited -= 1,
            before => self.doubt -= before,
        }
        self.doubt += doubt;
        if let Lap::Route { route, .. } = self.lap
            && std::mem::take(&mut self.is_next_hard)
        {
            if doubt > guide.settled_doubt {
                // The same visit again, softly, undoes it. The blocks after it would fare no better.
                self.may_be_hard = false;
                return false;
            }
            self.hard_route = Some(route);
        } else if self.adapts {
            self.go_back_if_behind(guide, doubt);
        }
        let laps = self.laps;
        self.choose_next(guide);
        self.laps != laps
    }

    fn go_back_if_behind(&mut self, guide: &Guide, doubt: u32) {
        let Lap::Route { route, step, repeat } = &mut self.lap else { return };
        let (visits, end) = (&guide.routes[*route].visits, *step - 1);
        let is_behind = visits[end].is_last && doubt > guide.behind_doubt;
        if !is_behind || repeat.is_given_up || end < repeat.end {
            return;
        }
        let times = if repeat.end == end { repeat.times + 1 } else { 1 };
        let is_in_vain = times > FREE_REPEATS && !is_progress(repeat.doubt, doubt);
        *repeat = Repeat { end, doubt, times, is_given_up: is_in_vain };
        if !is_in_vain {
            *step = end.saturating_sub(REPEATED_VISITS * times);
        }
    }

    #[inline]
    fn choose_next(&mut self, guide: &Guide) {
        let unsettled = if self.adapts { guide.settled_doubt + 1 } else { 0 };
        loop {
            let (block, least_doubt, is_last) = match &mut self.lap {
                Lap::Route { route, step, .. } => {
                    *step += 1;
                    let visit = guide.routes[*route].visits.get(*step - 1);
                    (visit.map(|it| it.block), unsettled, visit.is_some_and(|it| it.is_last))
                }
                Lap::InOrder { index, least_doubt } => {
                    *index += 1;
                    (guide.blocks.get(*index - 1).copied(), *least_doubt, false)
                }
            };
            match block {
                Some(block) if self.doubts[usize::from(block)] < least_doubt => {}
                Some(block) => {
                    return (self.next, self.is_next_hard) = (block, is_last && self.may_be_hard);
                }
                None => self.begin_lap(guide, unsettled),
            }
        }
    }

    fn begin_lap(&mut self, guide: &Guide, unsettled: u32) {
        (self.laps, self.may_be_hard) = (self.laps + 1, false);
        if let Lap::Route { step, .. } = &mut self.lap
            && guide.routes.len() <= 1
        {
            return *step = 0;
        }
        let least_doubt = match self.has_visited_all() {
            false => UNVISITED,
            true if self.laps.is_multiple_of(WHOLE_LAP) => 0,
            true => unsettled,
        };
        self.lap = Lap::InOrder { index: 0, least_doubt };
    }
}
