//! Protograph EXIT analysis (Liva and Chiani, 2007) of 16 variants of a code at once.
//!
//! A message is a consistent Gaussian LLR. It is tracked as `z = e^(-mean / 4)`, which maps one to
//! one to its mutual information: 1 is no knowledge, 0 is certainty, and a sum is a product. Only
//! IEEE-exact operations are used, so a design repeats on any CPU.

mod forecast;

pub(super) use forecast::{Forecast, Outcome};

use crate::{aligned::Aligned, decode::Schedule};
use qcpolar_kernels::Backend;

pub(super) const VARIANTS: usize = 16;
/// A number for each variant.
pub(super) type Values = [f32; VARIANTS];
/// A bit for each variant.
pub(super) type Mask = u16;
pub(super) const ALL: Mask = Mask::MAX;

/// Keeps products clear of slow subnormals.
const NEARLY_CERTAIN: f32 = 1e-17;

/// The EXIT rule `1 - I = J(sqrt(J^-1(1 - I_a)^2 + J^-1(1 - I_b)^2))`, as a rational fit in `z`.
#[inline(always)]
fn box_plus(a: f32, b: f32) -> f32 {
    let (sum, product) = (a + b, a * b);
    let numerator = 0.301_328 + sum * (0.099_209 + 0.199_324 * sum) - 0.990_817 * product;
    let excess = product * numerator / (sum + 0.014_165 - 1.708_16 * product);
    a + (1.0 - a) * (b - (1.0 - b) * excess)
}

#[inline(always)]
fn add(a: f32, b: f32) -> f32 {
    let product = a * b;
    if product > NEARLY_CERTAIN { product } else { NEARLY_CERTAIN }
}

/// `Q(x)` with `x^2 = -2 ln z`, by the approximation of Börjesson and Sundberg (1979).
#[inline(always)]
fn error_rate(z: f32) -> f32 {
    let exponent = (z.to_bits() >> 23) as i32 - 127;
    let mantissa = f32::from_bits(z.to_bits() & 0x7F_FFFF | 0x3F80_0000);
    let t = (mantissa - 1.0) / (mantissa + 1.0);
    let ln = exponent as f32 * std::f32::consts::LN_2
        + 2.0 * t * (1.0 + t * t * (1.0 / 3.0 + t * t / 5.0));
    let square = (2.0 * ln).abs();
    z * 0.398_942_3 / (0.661 * square.sqrt() + 0.339 * (square + 5.51).sqrt())
}

#[inline(always)]
fn each(value: impl Fn(usize) -> f32) -> Values {
    let mut values = [0.0; VARIANTS];
    for (variant, slot) in values.iter_mut().enumerate() {
        *slot = value(variant);
    }
    values
}

/// For each byte of a mask, a word of ones for each of its bits.
static WIDE_BITS: [[u32; 8]; 256] = {
    let (mut table, mut index) = ([[0; 8]; 256], 0);
    while index < 8 * 256 {
        table[index / 8][index % 8] = ((index / 8) as u32 >> (index % 8) & 1).wrapping_neg();
        index += 1;
    }
    table
};

/// Works on the bits of the floats, which the compiler turns into vector instructions.
#[inline(always)]
fn select(mask: Mask, set: Values, clear: Values) -> Values {
    let bytes = mask.to_le_bytes();
    let wide: [u32; VARIANTS] =
        bytemuck::cast([WIDE_BITS[usize::from(bytes[0])], WIDE_BITS[usize::from(bytes[1])]]);
    each(
        #[inline(always)]
        |v| f32::from_bits(set[v].to_bits() & wide[v] | clear[v].to_bits() & !wide[v]),
    )
}

#[inline(always)]
fn sum(a: &Values, b: &Values) -> Values {
    let (a, b) = (*a, *b);
    each(
        #[inline(always)]
        |v| add(a[v], b[v]),
    )
}

/// The box-plus, or `passed` in the variants whose unit is `pruned`.
#[inline(always)]
fn couple(a: Values, b: Values, pruned: Mask, passed: &Values) -> Values {
    if pruned == ALL {
        return *passed;
    }
    let coupled = each(
        #[inline(always)]
        |v| box_plus(a[v], b[v]),
    );
    select(pruned, *passed, coupled)
}

/// If `MASKED`, only the `chosen` variants change.
#[inline(always)]
fn store<const MASKED: bool>(into: &mut Values, new: Values, chosen: Mask) {
    *into = if MASKED { select(chosen, new, *into) } else { new };
}

/// Messages, each on a cache line of its own.
type Level = Aligned<Values>;

fn level(length: usize) -> Level {
    Aligned::filled([1.0; VARIANTS], length)
}

/// Variants of one protograph, by position in the order of successive cancellation.
#[derive(Clone)]
pub(super) struct Variants {
    pub frozen: Vec<Mask>,
    /// By stage (from 0) and the position of the unit's top row.
    pub pruned: Vec<Vec<Mask>>,
    /// Whether the units inside a block of information rows count as pruned.
    pub prunes_relabeling: bool,
}

#[derive(Clone, Copy)]
enum Update {
    LeftTop,
    Parity,
    LeftBottom,
    Right,
    Measure,
    /// Keeps the `L` of a block of information rows, to be measured later.
    Decide,
    /// Short cuts for a block whose first half is frozen.
    LeftOverFrozen,
    RightOverFrozen,
}

/// An update of the block of `2^stage` positions from `start`.
#[derive(Clone, Copy)]
struct Step {
    update: Update,
    stage: usize,
    start: usize,
}

pub(super) struct Exit {
    stages: usize,
    schedule: Schedule,
    variants: Variants,
    /// By level and block: the variants in which all of its rows are frozen, or none is.
    all_frozen: Vec<Vec<Mask>>,
    all_information: Vec<Vec<Mask>>,
    left: Vec<Level>,
    right: Vec<Level>,
    parity: Vec<Level>,
    /// An iteration without, and with, the updates that only the error rates need.
    steps: [Vec<Step>; 2],
    /// By position, the `L` at the latest decision of a route.
    decided: Level,
    /// By position, after a measured iteration. A frozen row has 0.
    pub error_rates: Vec<Values>,
}

impl Exit {
    pub fn new(variants: Variants, schedule: Schedule) -> Self {
        let (stages, rows) = (variants.pruned.len(), variants.frozen.len());
        // The other schedules have only one block of each level in hand.
        let length =
            |level: usize| if schedule == Schedule::RoundRobin { rows } else { 1 << level };
        let left: Vec<_> = (0..=stages).map(length).map(level).collect();
        let blocks: Vec<_> = (0..=stages).map(|level| vec![0; rows >> level]).collect();
        Self {
            stages,
            schedule,
            variants,
            all_frozen: blocks.clone(),
            all_information: blocks,
            parity: left.clone(),
            left,
            right: vec![level(rows); stages + 1],
            steps: Default::default(),
            decided: level(rows),
            error_rates: vec![[0.0; VARIANTS]; rows],
        }
    }

    /// Starts afresh, with `channel(position)` as the `z` of the codeword's rows.
    pub fn start(&mut self, variants: &Variants, channel: impl Fn(usize) -> Values) {
        Backend::widest().vectorized(
            #[inline(always)]
            || self.reset(variants, channel),
        );
    }

    #[inline(always)]
    fn reset(&mut self, variants: &Variants, channel: impl Fn(usize) -> Values) {
        self.variants.frozen.clone_from(&variants.frozen);
        self.variants.pruned.clone_from(&variants.pruned);
        self.all_frozen[0].clone_from(&variants.frozen);
        self.all_information[0] = variants.frozen.iter().map(|frozen| !frozen).collect();
        let mut known = variants.frozen.clone();
        for level in 0..=self.stages {
            if level > 0 {
                let half = 1 << (level - 1);
                for block in 0..self.all_frozen[level].len() {
                    for masks in [&mut self.all_frozen, &mut self.all_information] {
                        masks[level][block] =
                            masks[level - 1][2 * block] & masks[level - 1][2 * block + 1];
                    }
                    let relabels = if variants.prunes_relabeling {
                        self.all_information[level][block]
                    } else {
                        0
                    };
                    for top in 2 * block * half..(2 * block + 1) * half {
                        self.variants.pruned[level - 1][top] |= relabels;
                        known[top] &= known[top + half] | self.variants.pruned[level - 1][top];
                    }
                }
            }
            for (right, &known) in self.right[level].iter_mut().zip(&known) {
                *right = select(known, [NEARLY_CERTAIN; VARIANTS], [1.0; VARIANTS]);
            }
            self.left[level].fill([1.0; VARIANTS]);
        }
        for (position, left) in self.left[self.stages].iter_mut().enumerate() {
            *left = channel(position).map(|z| z.max(NEARLY_CERTAIN));
        }
        self.error_rates.fill([0.0; VARIANTS]);
        self.steps = [false, true].map(|measured| {
            let mut steps = Vec::new();
            match self.schedule {
                Schedule::DepthFirst => self.depth_first(self.stages, 0, measured, &mut steps),
                Schedule::RoundRobin => self.round_robin(measured, &mut steps),
                // A `Forecast` has the steps.
                Schedule::Routed => {}
            }
            steps
        });
    }

    fn has_work(&self, level: usize, start: usize, measured: bool) -> bool {
        let block = start >> level;
        self.all_frozen[level][block] != ALL
            && (measured || (level > 0 && self.all_information[level][block] != ALL))
    }

    fn depth_first(&self, stage: usize, start: usize, measured: bool, steps: &mut Vec<Step>) {
        let step = |update| Step { update, stage, start };
        if stage == 0 {
            return steps.push(step(Update::Measure));
        }
        let middle = start + (1 << (stage - 1));
        if self.has_work(stage - 1, start, measured) {
            steps.push(step(Update::LeftTop));
            self.depth_first(stage - 1, start, measured, steps);
        }
        steps.push(step(Update::Parity));
        if self.has_work(stage - 1, middle, measured) {
            steps.push(step(Update::LeftBottom));
            self.depth_first(stage - 1, middle, measured, steps);
        }
        if stage < self.stages && self.has_work(stage, start, false) {
            steps.push(step(Update::Right));
        }
    }

    fn round_robin(&self, measured: bool, steps: &mut Vec<Step>) {
        let mut sweep = |stage: usize, updates: &[Update], measured: bool| {
            let starts = (0..self.error_rates.len()).step_by(1 << stage);
            for start in starts.filter(|&start| self.has_work(stage, start, measured)) {
                steps.extend(updates.iter().map(|&update| Step { update, stage, start }));
            }
        };
        for stage in 1..self.stages {
            sweep(stage, &[Update::Parity, Update::Right], false);
        }
        for stage in (1..=self.stages).rev() {
            sweep(stage, &[Update::LeftTop, Update::Parity, Update::LeftBottom], measured);
        }
        sweep(0, &[Update::Measure], measured);
    }

    /// One iteration. If it is `measured`, returns the sum of the rows' error rates.
    pub fn iterate(&mut self, measured: bool) -> Values {
        Backend::widest().vectorized(
            #[inline(always)]
            || {
                let mut total = [0.0; VARIANTS];
                for index in 0..self.steps[usize::from(measured)].len() {
                    self.apply::<false>(self.steps[usize::from(measured)][index], ALL, &mut total);
                }
                total
            },
        )
    }

    /// If `MASKED`, only the `chosen` variants change.
    #[inline(always)]
    fn apply<const MASKED: bool>(&mut self, step: Step, chosen: Mask, total: &mut Values) {
        let Step { update, stage, start } = step;
        let at = |level: &[Values], position: usize| position & (level.len() - 1);
        if let Update::Decide = update {
            for (into, &left) in self.decided[start..].iter_mut().zip(&self.left[stage][..]) {
                store::<MASKED>(into, left, chosen);
            }
            return;
        } else if let Update::Measure = update {
            let left = self.left[0][at(&self.left[0], start)];
            let rates = each(
                #[inline(always)]
                |v| error_rate(left[v]),
            );
            let rates = select(self.variants.frozen[start], [0.0; VARIANTS], rates);
            (self.error_rates[start], *total) = (rates, each(|v| total[v] + rates[v]));
            return;
        }
        let half = 1 << (stage - 1);
        let [left_in, left_out] =
            self.left.get_disjoint_mut([stage, stage - 1]).expect("two levels");
        let [right_in, right_out] =
            self.right.get_disjoint_mut([stage - 1, stage]).expect("two levels");
        let (block, first, second) =
            (at(left_in, start), at(left_out, start), at(left_out, start + half));
        let (l_top, l_bottom) = (&left_in[block..][..half], &left_in[block + half..][..half]);
        let (r_top, r_bottom) = (&right_in[start..][..half], &right_in[start + half..][..half]);
        let pruned = &self.variants.pruned[stage - 1][start..][..half];
        let parity = &mut self.parity[stage][block..][..half];
        // A macro, so that each update gets a loop of its own.
        macro_rules! for_units {
            ($into:expr, |$unit:ident| $new:expr) => {{
                let into = &mut $into[..half];
                for $unit in 0..half {
                    store::<MASKED>(&mut into[$unit], $new, chosen);
                    // Otherwise the compiler vectorizes across the units, which is far slower.
                    std::hint::black_box(());
                }
            }};
        }
        match update {
            Update::LeftTop => for_units!(left_out[first..], |u| {
                couple(l_top[u], sum(&l_bottom[u], &r_bottom[u]), pruned[u], &l_top[u])
            }),
            Update::Parity => {
                for_units!(parity, |u| couple(l_top[u], r_top[u], pruned[u], &[1.0; VARIANTS]))
            }
            Update::LeftBottom => for_units!(left_out[second..], |u| sum(&parity[u], &l_bottom[u])),
            Update::LeftOverFrozen => {
                for_units!(left_out[second..], |u| sum(&l_top[u], &l_bottom[u]))
            }
            Update::RightOverFrozen => {
                for_units!(right_out[start..], |u| sum(&l_bottom[u], &r_bottom[u]));
                for_units!(right_out[start + half..], |u| sum(&l_top[u], &r_bottom[u]));
            }
            Update::Right | Update::Measure | Update::Decide => {
                for_units!(right_out[start..], |u| {
                    couple(r_top[u], sum(&l_bottom[u], &r_bottom[u]), pruned[u], &r_top[u])
                });
                for_units!(right_out[start + half..], |u| sum(&parity[u], &r_bottom[u]));
            }
        }
    }

    /// About how many row updates the engine's iteration has, in box-plus operations.
    pub fn updates(&self, variant: usize) -> f32 {
        let has = |mask: Mask| mask >> variant & 1 == 1;
        let mut updates = 1.0;
        for level in 1..=self.stages {
            for block in 0..self.all_frozen[level].len() {
                if !has(self.all_frozen[level][block] | self.all_information[level][block]) {
                    // Above a frozen first half, three sums replace the three box-plus operations.
                    let each_unit =
                        if has(self.all_frozen[level - 1][2 * block]) { 1.5 } else { 3.0 };
                    updates += each_unit * (1 << (level - 1)) as f32;
                }
            }
        }
        updates
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `1 - J`, by integration.
    fn entropy(z: f32) -> f64 {
        let mean = -4.0 * f64::from(z).ln();
        let points = (-1200..=1200).map(|step| f64::from(step) / 100.0);
        let terms =
            points.map(|x| (-x * x / 2.0).exp() * (-mean - (2.0 * mean).sqrt() * x).exp().ln_1p());
        terms.sum::<f64>() / 100.0 / std::f64::consts::TAU.sqrt() / std::f64::consts::LN_2
    }

    /// The mean whose information is the entropy of `mean`.
    fn dual(mean: f64) -> f64 {
        let (wanted, mut low, mut high) = (1.0 - entropy((-mean / 4.0).exp() as f32), 0.0, 100.0);
        for _ in 0..30 {
            let middle: f64 = (low + high) / 2.0;
            *if entropy((-middle / 4.0).exp() as f32) > wanted { &mut low } else { &mut high } =
                middle;
        }
        low
    }

    #[test]
    fn box_plus_follows_the_j_function() {
        let means = [0.3, 1.0, 2.5, 6.0, 14.0];
        for (a, b) in means.into_iter().flat_map(|a| means.map(|b| (a, b))) {
            let z = |mean: f64| (-mean / 4.0).exp() as f32;
            let (ours, exact) =
                (-4.0 * f64::from(box_plus(z(a), z(b))).ln(), dual(dual(a) + dual(b)));
            assert!(
                (ours - exact).abs() < 0.005 * (exact + 0.1),
                "{a}, {b}: {ours} against {exact}"
            );
        }
    }

    #[test]
    fn the_error_rate_is_the_gaussian_tail() {
        for x in [0.0, 0.5, 1.0, 2.0, 4.0, 6.0] {
            let ratio = f64::from(error_rate((-x * x / 2.0f32).exp()))
                / (libm::erfc(f64::from(x) / 2f64.sqrt()) / 2.0);
            assert!((ratio - 1.0).abs() < 0.005, "{x}: {ratio}");
        }
    }
}
