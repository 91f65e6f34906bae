//! Each row operation on each back end, on rotated rows of 256 lanes in the L1 cache.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use qcpolar_kernels::{Backend, Kind, Llr, Memory, Program};

const LANES: usize = 256;
const ROWS: usize = 8;
const OPERATIONS: usize = 256;

fn rows_of<T: Llr>(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group(format!("rows/{}", std::any::type_name::<T>()));
    group.throughput(Throughput::Elements((OPERATIONS * LANES) as u64));
    for backend in Backend::available() {
        let row = backend.row::<T>(LANES, false);
        let values =
            (0..3 * ROWS * row.stride).map(|index| T::saturate((index % 41) as f32 - 20.0));
        let mut rows = aligned_vec::AVec::<T>::from_iter(64, values);
        let (mut bits, mut tally) = (vec![0; 3 * ROWS * LANES / 8], vec![T::ZERO; LANES]);
        for kind in
            [Kind::Add, Kind::Box, Kind::BoxOfSum, Kind::ParityAndAdd, Kind::Merge, Kind::DecideSum]
        {
            let mut program = Program::new(row, 4);
            for index in 0..OPERATIONS {
                let inputs: Vec<_> =
                    (0..kind.inputs()).map(|input| (index + input) % ROWS).collect();
                program.push(
                    kind,
                    &[ROWS + index % ROWS, 2 * ROWS + index % ROWS][..kind.outputs()],
                    &inputs,
                    37 * index % LANES,
                );
            }
            let calls = [program.whole()];
            group.bench_function(format!("{}/{kind:?}", backend.name()), |bencher| {
                bencher.iter(|| {
                    backend.run(
                        &program,
                        &calls,
                        Memory {
                            rows: &mut rows,
                            bits: &mut bits,
                            tally: &mut tally,
                            write_mask: None,
                        },
                    )
                });
            });
        }
    }
}

criterion_group!(benches, rows_of::<i8>, rows_of::<f32>);
criterion_main!(benches);
