//! Which frozen rows and information rows are worth exchanging.

use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

/// The share of swaps that are drawn from the strict borders.
pub(super) const STRICT: f64 = 0.7;

/// The worst information positions, and the best frozen ones.
pub(super) struct Borders([Vec<usize>; 2]);

impl Borders {
    /// The flags are by position, and the `forced` rows must stay frozen.
    pub fn new(flags: &[bool], forced: &[bool], strict: bool) -> Self {
        Self([false, true].map(|frozen| border(flags, forced, frozen, strict)))
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().any(Vec::is_empty)
    }

    /// The positions that up to this many random swaps flip.
    pub fn draw(&self, swaps: usize, rng: &mut Xoshiro256PlusPlus) -> Vec<usize> {
        let mut flips = Vec::new();
        for _ in (0..swaps).filter(|_| !self.is_empty()) {
            let swap =
                self.0.each_ref().map(|it| it[rng.random_range(0..it.len() as u32) as usize]);
            if !swap.iter().any(|position| flips.contains(position)) {
                flips.extend(swap);
            }
        }
        flips
    }
}

/// The best frozen positions, or the worst information ones, in the partial order of polar
/// codes: setting a bit of a position improves it, and if `strict`, so does moving a bit up.
fn border(flags: &[bool], forced: &[bool], frozen: bool, strict: bool) -> Vec<usize> {
    let rows = flags.len();
    // Complementing positions turns the order upside down.
    let mirror = if frozen { 0 } else { rows - 1 };
    let is_peer =
        |position: usize| flags[position ^ mirror] == frozen && !forced[position ^ mirror];
    let is_outdone = |position: usize| {
        let mut clear_bits =
            (0..rows.ilog2()).map(|bit| 1 << bit).filter(|bit| position & bit == 0);
        clear_bits.any(|bit| {
            is_peer(position | bit) || (strict && is_peer((position | bit) & !(bit >> 1)))
        })
    };
    (0..rows)
        .filter(|&position| is_peer(position) && !is_outdone(position))
        .map(|position| position ^ mirror)
        .collect()
}
