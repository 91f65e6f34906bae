use crate::support::*;
use qcpolar::{Code, DecoderOptions, Error, Mode, Pool, PoolOptions, Precision, Report, Schedule};

fn pool(code: &Code, decoding: &DecoderOptions, change: impl FnOnce(&mut PoolOptions)) -> Pool {
    let mut options = PoolOptions::default();
    change(&mut options);
    Pool::new(code, decoding, &options).unwrap()
}

#[test]
fn results_do_not_depend_on_the_threads() {
    let paper = options(|options| {
        (options.schedule, options.precision, options.max_iterations) =
            (Schedule::RoundRobin, Precision::F32, 3)
    });
    let round_robin = options(|options| options.schedule = Schedule::RoundRobin);
    let cases = [
        ("r12-64k", 1.0, 5, DecoderOptions::default()),
        ("paper-n8", 2.0, 2, round_robin),
        ("r12-16k", 2.0, 2, paper),
        ("r12-1k", 2.0, 150, options(|options| options.batch = true)),
    ];
    for (name, ebn0, count, decoding) in cases {
        let (code, rng) = (Code::named(name).unwrap(), &mut rng(1));
        let llrs = Frames::random(&code, count, rng).noisy(ebn0, rng);
        let expected = decode(&code, &decoding, &llrs);
        for (threads, mode) in [1, 2, 3, 8]
            .into_iter()
            .flat_map(|threads| [(threads, Mode::Throughput), (threads, Mode::Latency)])
        {
            let mut result = (vec![0; expected.0.len()], vec![Report::default(); count]);
            let mut pool = pool(&code, &decoding, |options| {
                (options.threads, options.mode) = (Some(threads), mode)
            });
            pool.decode_batch(&llrs, &mut result.0, &mut result.1).unwrap();
            assert!(result == expected, "{name} on {threads} threads for {mode:?}");
        }
    }
}

/// One thread reorders the steps of a deep code and lends out rows. A team's plan does neither.
#[test]
fn a_team_agrees_with_one_thread_on_any_deep_code() {
    let rng = &mut rng(1);
    let specs: Vec<_> = std::iter::repeat_with(|| Spec::random(rng, 9, &[3, 16, 40]))
        .filter(|spec| spec.stages >= 7)
        .take(60)
        .collect();
    for mut spec in specs {
        // Blocks that are all frozen, or all information, end a descent early.
        for _ in 0..rng.random_range(0..4) {
            let (period, frozen) = (2 << rng.random_range(0..3), rng.random());
            let first = rng.random_range(0..period);
            spec.frozen[first..].iter_mut().step_by(period).for_each(|row| *row = frozen);
        }
        spec.frozen[(1 << spec.stages) - 1] = false;
        let code = spec.code();
        let llrs = quantize(&Frames::random(&code, 2, rng).noisy(6.0, rng));
        let decoding = options(|options| options.max_iterations = 4);
        let expected = decode(&code, &decoding, &llrs);
        let mut result = (vec![0; expected.0.len()], vec![Report::default(); 2]);
        let mut team = pool(&code, &decoding, |options| {
            (options.threads, options.mode) = (Some(2), Mode::Latency)
        });
        team.decode_batch(&llrs, &mut result.0, &mut result.1).unwrap();
        assert!(result == expected, "{}", spec.toml());
    }
}

#[test]
fn a_slow_consumer_fills_the_queue_and_gets_its_frames_in_order() {
    let (code, rng) = (Code::named("r12-1k").unwrap(), &mut rng(1));
    let frames = Frames::random(&code, 40, rng);
    let llrs = quantize(&frames.noisy(5.0, rng));
    let mut pool = pool(&code, &DecoderOptions::default(), |options| options.threads = Some(3));
    let (mut received, mut payload, mut refusals) = (Vec::new(), vec![0; code.payload_bytes()], 0);
    for frame in llrs.chunks(code.transmitted_bits()) {
        while !pool.submit(frame).unwrap() {
            refusals += 1;
            pool.receive(&mut payload).unwrap().unwrap();
            received.extend_from_slice(&payload);
        }
    }
    assert_eq!(pool.decode_batch::<i8>(&[], &mut [], &mut []), Err(Error::FramesPending));
    while pool.receive(&mut payload).unwrap().is_some() {
        received.extend_from_slice(&payload);
    }
    assert!(received == frames.payloads && refusals > 0);
}

#[test]
fn dropping_a_busy_pool_ends_it() {
    let code = Code::named("r12-64k").unwrap();
    for mode in [Mode::Throughput, Mode::Latency] {
        let mut pool = pool(&code, &DecoderOptions::default(), |options| {
            (options.threads, options.mode) = (Some(3), mode)
        });
        while pool.submit(&vec![0i8; code.transmitted_bits()]).unwrap() {}
        assert!(pool.pending() > 0);
        let (done, dropped) = std::sync::mpsc::channel();
        std::thread::spawn(move || {
            drop(pool);
            done.send(())
        });
        dropped.recv_timeout(std::time::Duration::from_secs(120)).expect("the pool hangs");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_core_that_is_refused_is_reported_and_work_goes_on() {
    let code = Code::named("paper-n4").unwrap();
    let mut pool = pool(&code, &DecoderOptions::default(), |options| options.cores = vec![1023]);
    assert_eq!(pool.refused_cores(), [1023]);
    let (frames, mut payload) =
        (Frames::random(&code, 1, &mut rng(1)), vec![0; code.payload_bytes()]);
    pool.decode_batch(&frames.clean(9.0), &mut payload, &mut [Report::default()]).unwrap();
    assert_eq!(payload, frames.payloads);
}
