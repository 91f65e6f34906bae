//! Small random changes to a route.

use crate::design::exit::{ALL, Mask};
use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;
use std::ops::Range;

/// Puts `blocks` in place of the visits in `range`.
#[derive(Clone, Default)]
pub(super) struct Splice {
    range: Range<usize>,
    blocks: Vec<u16>,
}

impl Splice {
    /// `useful` has the blocks that may be visited, in order.
    pub fn random(route: &[u16], useful: &[u16], rng: &mut Xoshiro256PlusPlus) -> Self {
        let mut below = |bound: usize| rng.random_range(0..bound as u32) as usize;
        let at = below(route.len());
        // Most stretches are short, and a few are long.
        let longest = [1, 1, 2, 3, 4, 6, 10, 24][below(8)];
        let stretch = at..route.len().min(at + 1 + below(longest));
        let (end, visits) = (stretch.end, &route[stretch.clone()]);
        let place = useful.partition_point(|&block| block < route[at]);
        let reach = [1, 1, 2, 4, 8][below(5)];
        let near = (place + below(2 * reach + 1)).saturating_sub(reach).min(useful.len() - 1);
        match below(10) {
            0..3 => Self { range: stretch, blocks: Vec::new() },
            3 => Self { range: end..end, blocks: visits.to_vec() },
            4 | 5 => Self { range: at..at, blocks: vec![useful[near]] },
            6 => Self { range: at..at + 1, blocks: vec![useful[near]] },
            7 => {
                let run = useful[near..].iter().take(1 + below(4));
                Self { range: at..at, blocks: run.copied().collect() }
            }
            // The stretch changes places with what follows it.
            _ => {
                let further = route.len().min(end + 1 + below(4));
                Self { range: at..further, blocks: [&route[end..further], visits].concat() }
            }
        }
    }

    pub fn length_after(&self, route: &[u16]) -> usize {
        route.len() - self.range.len() + self.blocks.len()
    }

    pub fn apply(&self, route: &mut Vec<u16>) {
        route.splice(self.range.clone(), self.blocks.iter().copied());
    }
}

/// The visits of a route's variants, with those that they have in common made together.
pub(super) fn merge<'a>(
    route: &[u16],
    splices: impl Iterator<Item = &'a Splice>,
) -> Vec<(u16, Mask)> {
    let mut keepers = vec![ALL; route.len()];
    let mut visits = Vec::new();
    for (variant, Splice { range, blocks }) in splices.enumerate() {
        keepers[range.clone()].iter_mut().for_each(|variants| *variants &= !(1 << variant));
        visits.extend(blocks.iter().map(|&block| (range.start, block, 1 << variant)));
    }
    visits.extend(route.iter().zip(keepers).enumerate().map(|(at, (&block, by))| (at, block, by)));
    visits.sort_by_key(|&(at, ..)| at);
    visits.into_iter().map(|(_, block, variants)| (block, variants)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::SeedableRng;

    #[test]
    fn each_variant_finds_its_own_route_in_the_merged_visits() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
        let route = [1, 2, 1, 4, 5, 4, 5, 7, 2, 7];
        for _ in 0..200 {
            let splices = [(); 16].map(|()| Splice::random(&route, &[1, 2, 4, 5, 7], &mut rng));
            let merged = merge(&route, splices.iter());
            for (variant, splice) in splices.iter().enumerate() {
                let mut edited = route.to_vec();
                splice.apply(&mut edited);
                let own = merged.iter().filter(|visit| visit.1 >> variant & 1 == 1);
                assert_eq!(own.map(|visit| visit.0).collect::<Vec<_>>(), edited);
            }
        }
    }
}
