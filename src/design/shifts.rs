//! Hill-climbing of the shifts (after Wang, Yedidia and Draper, 2008): the largest girth, then the
//! fewest shortest cycles.

use super::{
    Progress,
    cycles::{Edge, advanced, edges},
};
use crate::code::{Graph, Unit};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const LONGEST_CYCLE: usize = 10;
/// Steps of walks and shifts tried, in all: a few seconds.
const EFFORT: usize = 600_000_000;
/// Passes without a gain before a length is given up.
const PATIENCE: usize = 12;

/// How many cycles of 4, 6, 8 and 10 units a shift would close. Less is better, in that order.
type Cycles = [u32; LONGEST_CYCLE / 2 - 1];

/// Gives each unpruned unit a new shift.
pub(crate) fn choose_shifts(graph: &mut Graph, seed: u64, progress: &dyn Progress) {
    let lifting = graph.lifting;
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    rng.long_jump();
    graph
        .shifts
        .iter_mut()
        .flatten()
        .flatten()
        .for_each(|shift| *shift = rng.random_range(0..lifting as u32));
    let units: Vec<Unit> = (1..=graph.stages).flat_map(|stage| graph.units(stage)).collect();
    let mut climber = Climber {
        edges: edges(graph),
        lifting,
        cycles: vec![Cycles::default(); lifting],
        effort: 0,
    };
    progress.begin("shifts", EFFORT);

    for length in (4..=LONGEST_CYCLE).step_by(2).filter(|_| lifting > 1) {
        let (mut fewest, mut stale) = (u64::MAX, 0);
        while fewest > 0 && stale < PATIENCE {
            let mut remaining = 0;
            for unit in &units {
                let before = climber.effort;
                let shift = climber.improve(unit, length, &mut rng);
                graph.shifts[unit.stage - 1][unit.index] = Some(shift as u32);
                remaining += climber.cycles[shift].iter().copied().map(u64::from).sum::<u64>();
                progress.advance(climber.effort - before);
                if climber.effort > EFFORT {
                    return;
                }
            }
            (fewest, stale) = if remaining < fewest { (remaining, 0) } else { (fewest, stale + 1) };
        }
        if fewest > 0 {
            return;
        }
    }
}

struct Climber {
    edges: Vec<Vec<Edge>>,
    lifting: usize,
    /// For each shift of the unit in hand.
    cycles: Vec<Cycles>,
    effort: usize,
}

/// A walk that began by crossing the unit in hand from top to bottom.
#[derive(Clone, Copy)]
struct Walk {
    row: usize,
    previous: usize,
    length: usize,
    /// Its lane is `lane + crossings * shift`.
    lane: usize,
    crossings: isize,
}

impl Climber {
    /// Moves a unit to one of its best shifts, counting cycles up to `longest`.
    fn improve(&mut self, unit: &Unit, longest: usize, rng: &mut Xoshiro256PlusPlus) -> usize {
        self.cycles.fill(Cycles::default());
        self.effort += self.lifting;
        self.walk(
            unit,
            longest,
            Walk { row: unit.bottom, previous: unit.top, length: 1, lane: 0, crossings: 1 },
        );
        // A random choice among the best lets the search drift along plateaus.
        let fewest = self.cycles.iter().min();
        let best: Vec<usize> =
            (0..self.lifting).filter(|&shift| self.cycles.get(shift) == fewest).collect();
        let shift = best[rng.random_range(0..best.len() as u32) as usize];
        for (from, to, advance) in
            [(unit.top, unit.bottom, shift), (unit.bottom, unit.top, self.lifting - shift)]
        {
            self.edges[from]
                .iter_mut()
                .filter(|edge| edge.to == to)
                .for_each(|edge| edge.advance = advance % self.lifting);
        }
        shift
    }

    fn walk(&mut self, unit: &Unit, longest: usize, walk: Walk) {
        if walk.row == unit.top && walk.previous != unit.bottom {
            self.count_closing_shifts(walk);
        }
        let length = walk.length + 1;
        self.effort += self.edges[walk.row].len();
        for index in 0..self.edges[walk.row].len() {
            let Edge { to, advance } = self.edges[walk.row][index];
            if to == walk.previous || length + (to ^ unit.top).count_ones() as usize > longest {
                continue;
            }
            let crossing = isize::from((walk.row, to) == (unit.top, unit.bottom))
                - isize::from((to, walk.row) == (unit.top, unit.bottom));
            let lane =
                if crossing == 0 { advanced(walk.lane, advance, self.lifting) } else { walk.lane };
            self.walk(
                unit,
                longest,
                Walk {
                    row: to,
                    previous: walk.row,
                    length,
                    lane,
                    crossings: walk.crossings + crossing,
                },
            );
        }
    }

    /// A walk of at most 10 units crosses one of them at most twice.
    fn count_closing_shifts(&mut self, Walk { length, lane, crossings, .. }: Walk) {
        let gap = (self.lifting - lane) % self.lifting;
        let shifts = match crossings {
            1 => [Some(gap), None],
            2 => [gap, gap + self.lifting].map(|double| (double % 2 == 0).then_some(double / 2)),
            _ => [None, None],
        };
        shifts.into_iter().flatten().for_each(|shift| self.cycles[shift][length / 2 - 2] += 1);
    }
}
