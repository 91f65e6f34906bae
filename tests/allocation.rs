//! Decoding allocates nothing. The count is of all threads but the harness's, so this file has one test.

mod support;

use qcpolar::{
    Algorithm, Code, Constellation, Decoder, Encoder, Mode, Modulation, Noise, Pool, PoolOptions,
    Precision, Report, Scale, SoftOutput,
};
use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
    sync::atomic::{AtomicUsize, Ordering},
    time::Duration,
};
use support::*;

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// Set on the first thread that allocates: the harness's, which goes on printing.
    static IS_HARNESS: Cell<bool> = const { Cell::new(false) };
}

struct Counting;

// SAFETY: every call goes on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if !IS_HARNESS.get() && ALLOCATIONS.fetch_add(1, Ordering::SeqCst) == 0 {
            IS_HARNESS.set(true);
        }
        // SAFETY: the caller's obligations are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's obligations are the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations(work: impl FnOnce()) -> usize {
    let before = ALLOCATIONS.load(Ordering::SeqCst);
    work();
    ALLOCATIONS.load(Ordering::SeqCst) - before
}

#[test]
fn encoding_and_decoding_allocate_nothing() {
    IS_HARNESS.set(false);
    assert_eq!(allocations(|| drop(std::hint::black_box(Box::new(1)))), 1);
    for modulation in [Modulation::Qpsk, Modulation::Psk8, Modulation::Qam16, Modulation::Qam256] {
        let constellation = Constellation::new(modulation);
        let mut symbols = vec![[0.0; 2]; constellation.symbols_for(4001)];
        let count = allocations(|| {
            constellation.map(&[0x6B; 501], 4001, &mut symbols).unwrap();
            constellation.demap(&symbols, Noise::Estimated, &mut [0i8; 4001]).unwrap();
        });
        assert_eq!(count, 0, "{modulation:?}");
    }
    let settings = [
        options(|_| ()),
        options(|options| (options.batch, options.llr_scale) = (true, Scale::Auto)),
        options(|options| (options.precision, options.measure_channel) = (Precision::F32, true)),
        options(|options| options.algorithm = Algorithm::Scl),
    ];
    for (name, ebn0, count) in
        [("r12-1k-v2", 1.5, 40), ("paper-n4", 4.0, 4), ("r12-64k-v2", 0.8, 3)]
    {
        let (code, rng) = (Code::named(name).unwrap(), &mut rng(1));
        let llrs = Frames::random(&code, count, rng).noisy(ebn0, rng);
        let (mut payloads, mut reports) =
            (vec![0; count * code.payload_bytes()], vec![Report::default(); count]);
        let (mut encoder, mut codeword) = (Encoder::new(&code), vec![0; code.transmitted_bytes()]);
        assert_eq!(
            allocations(|| encoder
                .encode(&payloads[..code.payload_bytes()], &mut codeword)
                .unwrap()),
            0
        );
        for options in &settings {
            let (mut decoder, mut soft) =
                (Decoder::new(&code, options).unwrap(), vec![0.0; code.transmitted_bits()]);
            let count = allocations(|| {
                decoder.decode_batch(&llrs, &mut payloads, &mut reports).unwrap();
                decoder.decode(&llrs[..soft.len()], &mut payloads[..code.payload_bytes()]).unwrap();
                assert_eq!(
                    decoder.soft_output(SoftOutput::Posterior, &mut soft).is_ok(),
                    options.algorithm == Algorithm::Bp
                );
            });
            assert_eq!(count, 0, "{name}: {options:?}");
        }
        for mode in [Mode::Throughput, Mode::Latency] {
            let mut threads = PoolOptions::default();
            (threads.threads, threads.mode) = (Some(2), mode);
            let mut pool = Pool::new(&code, &settings[0], &threads).unwrap();
            assert_eq!(
                allocations(|| {
                    pool.decode_batch(&llrs, &mut payloads, &mut reports).unwrap();
                    pool.submit_tagged(
                        &llrs[..code.transmitted_bits()],
                        &Default::default(),
                        1,
                        Duration::MAX,
                    )
                    .unwrap();
                    pool.receive_tagged(&mut payloads[..code.payload_bytes()], Duration::MAX)
                        .unwrap();
                }),
                0,
                "{name}: {mode:?}"
            );
        }
    }
}
