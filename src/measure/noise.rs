//! The clock that a core really has, and how much else goes on in the machine.

use super::{Row, machine, stopwatch::process_time};
use std::{
    hint::black_box,
    time::{Duration, Instant},
};

/// A piece takes some tens of microseconds, so that most pieces meet no interrupt.
const PIECE_CYCLES: usize = 1 << 17;
const PIECES: usize = 100;
/// A machine counts as noisy above this median spread, or with other programs on this many cores.
const NOISY_SPREAD: f64 = 0.15;
const NOISY_CORES: f64 = 0.25;

/// Watches the machine from its creation on.
pub(super) struct Monitor {
    started: Instant,
    load: Option<[f64; 2]>,
    clocks_ghz: Vec<f64>,
}

impl Monitor {
    pub fn start() -> Self {
        Self { started: Instant::now(), load: foreign_seconds(), clocks_ghz: Vec::new() }
    }

    pub fn sample_clock(&mut self) {
        let fastest = (0..PIECES).map(|_| time_a_piece()).min().unwrap_or_default();
        self.clocks_ghz.push(PIECE_CYCLES as f64 / fastest.as_nanos() as f64);
    }

    /// `spreads` are those of the speeds that were measured meanwhile.
    pub fn row(&self, mut spreads: Vec<f64>) -> Row {
        spreads.sort_by(f64::total_cmp);
        let spread = spreads.get(spreads.len() / 2).copied();
        let [others, stolen] = [0, 1].map(|kind| {
            let seconds = foreign_seconds()?[kind] - self.load?[kind];
            Some(seconds.max(0.0) / self.started.elapsed().as_secs_f64())
        });
        let is_noisy = spread > Some(NOISY_SPREAD)
            || others.unwrap_or(0.0) + stolen.unwrap_or(0.0) > NOISY_CORES;
        let noise = Row::default()
            .with("is_noisy", is_noisy)
            .with("median_spread", spread)
            .with("other_programs_cores", others)
            .with("stolen_cores", stolen);
        Row::default().with_spread("clock_ghz", self.clocks_ghz.clone()).with("noise", noise)
    }
}

/// A sum and an XOR each take one cycle, and here each needs the result of the one before.
fn time_a_piece() -> Duration {
    let started = Instant::now();
    let [mut value, addend, mask] = black_box([1usize, 3, 5]);
    for _ in 0..PIECE_CYCLES / 16 {
        for _ in 0..8 {
            value = value.wrapping_add(addend) ^ mask;
        }
    }
    black_box(value);
    started.elapsed()
}

/// The CPU time that other programs have used so far, and that which a virtual machine's host took.
fn foreign_seconds() -> Option<[f64; 2]> {
    const TICKS_PER_SECOND: f64 = 100.0;
    let stat = machine::read("/proc/stat")?;
    let words = stat.lines().next()?.split_whitespace().skip(1);
    let ticks: Vec<f64> = words.filter_map(|word| word.parse().ok()).collect();
    let [user, nice, system, _idle, _waiting, interrupts, soft_interrupts, stolen, ..] = ticks[..]
    else {
        return None;
    };
    let busy = (user + nice + system + interrupts + soft_interrupts) / TICKS_PER_SECOND;
    Some([busy - process_time()?.as_secs_f64(), stolen / TICKS_PER_SECOND])
}
