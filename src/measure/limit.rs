//! The arithmetic limit that an iteration is compared with.

use crate::decode::{Plan, Precision, Scratch};
use qcpolar_kernels::{Backend, Kind, Llr, Memory, Program};
use std::{hint::black_box, time::Instant};

/// The bytes of each of the two inputs and of the output, which together fit the L1 cache.
const BYTES: usize = 6144;
const ROUNDS: usize = 50;

/// The time of the box-plus operations of one iteration, and nothing else, on aligned data in the
/// L1 cache, at the speed that this core has now.
pub(super) fn box_plus_seconds(plan: &Plan) -> f64 {
    let time = match plan.shape.precision {
        Precision::I8 => lane_seconds::<i8>,
        Precision::F32 => lane_seconds::<f32>,
    };
    // Long rows run in a loop and short ones unrolled. Which is faster varies even with where the
    // linker puts them.
    let backend = plan.shape.backend;
    let fastest = time(backend, BYTES / plan.value_bytes()).min(time(backend, 256));
    let operations = plan.operations_in_an_iteration(Kind::has_box_plus);
    fastest * (operations * plan.row.lanes) as f64
}

fn lane_seconds<T: Llr>(backend: Backend, lanes: usize) -> f64 {
    let (row, rows) = (backend.row::<T>(lanes, false), BYTES / size_of::<T>() / lanes);
    let (mut program, stride) = (Program::new(row, 1), row.stride);
    for row in (0..ROUNDS).flat_map(|_| 0..rows) {
        program.push(Kind::Box, &[2 * rows + row], &[row, rows + row], 0);
    }
    let mut values = Scratch::owned(3 * rows * stride * size_of::<T>());
    for (index, value) in values.values::<T>().iter_mut().enumerate() {
        *value = T::saturate((index % 41) as f32 - 20.0);
    }
    let tally = &mut vec![T::ZERO; stride];
    let times = (0..4).map(|_| {
        let (rows, started) = (black_box(values.values()), Instant::now());
        let memory = Memory { rows, bits: &mut [], tally, write_mask: None };
        backend.run(&program, &[program.whole()], memory);
        started.elapsed()
    });
    times.min().unwrap_or_default().as_secs_f64() / (ROUNDS * rows * lanes) as f64
}
