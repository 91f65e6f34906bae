//! The arithmetic limit that an iteration is compared with.

use crate::decode::{Plan, Precision, Scratch};
use qcpolar_kernels::{Backend, Llr, box_plus_rows};
use std::{hint::black_box, time::Instant};

/// The bytes of each of the two inputs and of the output, which together fit the L1 cache.
const BYTES: usize = 6144;
const ROUNDS: usize = 50;

/// The time of one box-plus operation on a pair of messages, and nothing else, on aligned data in
/// the L1 cache, at the speed that this core has now.
pub(super) fn box_plus_seconds(plan: &Plan) -> f64 {
    match plan.shape.precision {
        Precision::I8 => lane_seconds::<i8>(plan.shape.backend),
        Precision::F32 => lane_seconds::<f32>(plan.shape.backend),
    }
}

fn lane_seconds<T: Llr>(backend: Backend) -> f64 {
    let mut rows = Scratch::owned(3 * BYTES);
    for (index, value) in rows.values::<T>().iter_mut().enumerate() {
        *value = T::saturate((index % 41) as f32 - 20.0);
    }
    let times = (0..4).map(|_| {
        let started = Instant::now();
        (0..ROUNDS).for_each(|_| box_plus_rows::<T>(backend, black_box(rows.values())));
        started.elapsed()
    });
    times.min().unwrap_or_default().as_secs_f64() / (ROUNDS * BYTES / size_of::<T>()) as f64
}
