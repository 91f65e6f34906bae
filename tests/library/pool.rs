use crate::support::*;
use qcpolar::{
    Code, DecoderOptions, Error, Mode, Pool, PoolOptions, Precision, Report, Schedule, Stop,
};
use std::time::Duration;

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
        ("r12-16k-v2", 1.5, 2, options(|options| options.precision = Precision::F32)),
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
        // Only floats are worth sharing.
        let decoding = options(|it| (it.max_iterations, it.precision) = (4, Precision::F32));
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
fn one_thread_submits_while_another_receives() {
    let (code, rng) = (Code::named("r12-1k").unwrap(), &mut rng(1));
    let frames = Frames::random(&code, 500, rng);
    let llrs = frames.noisy(6.0, rng);
    let tags: Vec<u64> = (0..500).map(|_| rng.random()).collect();
    let pool = pool(&code, &DecoderOptions::default(), |options| options.threads = Some(2));
    std::thread::scope(|scope| {
        let receiver = scope.spawn(|| {
            let mut payloads = vec![0; frames.payloads.len()];
            let receive = |payload| pool.receive_tagged(payload, Duration::MAX).unwrap().unwrap().1;
            let tags: Vec<u64> = payloads.chunks_mut(code.payload_bytes()).map(receive).collect();
            (payloads, tags)
        });
        for (frame, &tag) in llrs.chunks(code.transmitted_bits()).zip(&tags) {
            assert_eq!(
                pool.submit_tagged(frame, &Default::default(), tag, Duration::MAX),
                Ok(true)
            );
        }
        assert!(receiver.join().unwrap() == (frames.payloads.clone(), tags));
    });
    assert_eq!(pool.pending(), 0);
}

#[test]
fn a_full_or_empty_pool_times_out() {
    let code = Code::named("r12-1k").unwrap();
    let pool = pool(&code, &DecoderOptions::default(), |options| options.threads = Some(2));
    let (frames, mut payload) =
        (Frames::random(&code, 1, &mut rng(1)), vec![0; code.payload_bytes()]);
    for timeout in [Duration::ZERO, Duration::from_millis(1)] {
        assert_eq!(pool.receive_tagged(&mut payload, timeout), Ok(None));
        let submit = |&tag: &u64| {
            pool.submit_tagged(&frames.clean(9.0), &Default::default(), tag, timeout).unwrap()
        };
        assert_eq!((0..).take_while(submit).count(), pool.capacity());
        assert_eq!(pool.pending(), pool.capacity());
        for tag in 0..pool.capacity() as u64 {
            let mut polls = std::iter::repeat_with(|| pool.receive_tagged(&mut payload, timeout));
            assert_eq!(polls.find_map(Result::unwrap).unwrap().1, tag);
            assert_eq!(payload, frames.payloads);
        }
    }
}

/// Each frame takes all the time that it is given, so the last waits for several deadlines.
#[test]
fn a_deadline_can_include_the_time_in_the_queue() {
    let code = Code::named("r12-64k").unwrap();
    let decoding = options(|options| {
        (options.early_stop, options.max_iterations) = (false, 10_000);
        options.deadline = Some(Duration::from_millis(30));
    });
    let (llrs, mut payload) = (vec![1i8; code.transmitted_bits()], vec![0; code.payload_bytes()]);
    let mut iterations_of_the_last = |from_submission| {
        let mut pool = pool(&code, &decoding, |options| {
            (options.threads, options.deadline_from_submission) = (Some(1), from_submission)
        });
        while pool.submit(&llrs).unwrap() {}
        let last = std::iter::from_fn(|| pool.receive(&mut payload).unwrap()).last().unwrap();
        assert_eq!(last.stop, Stop::Deadline);
        last.iterations
    };
    // A thread that loses its core can spoil any one round.
    assert!((0..50).any(|_| 10 * iterations_of_the_last(true) < iterations_of_the_last(false)));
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
        dropped.recv_timeout(Duration::from_secs(120)).expect("the pool hangs");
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
