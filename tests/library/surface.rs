//! The small parts of the public API.

use crate::support::*;
use qcpolar::{
    Algorithm, Code, CodeParts, Decoder, Encoder, Error, Isa, LlrSign, Mode, Modulation, Pool,
    Precision, Scale, Schedule,
};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

#[test]
fn options_are_read_from_their_names() {
    assert_eq!("plain-bp".parse(), Ok(Algorithm::PlainBp));
    assert_eq!("Round_Robin".parse(), Ok(Schedule::RoundRobin));
    assert_eq!(("avx2".parse(), "f32".parse()), (Ok(Isa::Avx2), Ok(Precision::F32)));
    assert_eq!(("latency".parse(), "16QAM".parse()), (Ok(Mode::Latency), Ok(Modulation::Qam16)));
    assert_eq!(("2.5".parse(), "auto".parse()), (Ok(Scale::Stated(2.5)), Ok(Scale::Auto)));
    assert!("-1".parse::<Scale>().is_err());
    let message = "up".parse::<LlrSign>().unwrap_err().to_string();
    assert!(message.contains("positive-is-zero, positive-is-one"), "{message}");
}

#[test]
fn a_code_from_arrays_encodes_batches_by_the_definition() {
    let rng = &mut rng(1);
    for _ in 0..30 {
        let spec = Spec::random(rng, 5, &[1, 3, 16]);
        let shifts: Vec<Vec<i32>> =
            spec.shifts.iter().map(|stage| stage.iter().map(|&it| it as i32).collect()).collect();
        let mut parts = CodeParts::new(spec.lifting, &spec.frozen, &shifts);
        parts.natural_order = spec.natural_order;
        let code = Code::from_parts(&parts).unwrap();
        assert!(code.frozen() == spec.frozen && code.shifts() == shifts);
        let messages =
            [(); 3].map(|()| (0..spec.message_bits()).map(|_| rng.random()).collect::<Vec<bool>>());
        let mut codewords = vec![0; 3 * code.transmitted_bytes()];
        Encoder::new(&code)
            .encode_batch(&messages.each_ref().map(|it| pack(it)).concat(), &mut codewords)
            .unwrap();
        assert_eq!(codewords, messages.map(|message| pack(&spec.encode(&message))).concat());
        parts.shifts[0][0] = spec.lifting as i32;
        assert!(Code::from_parts(&parts).unwrap_err().to_string().contains("shifts"));
    }
}

#[test]
fn a_handle_prints_briefly() {
    let decoder = Decoder::new(&Code::named("r12-64k-v2").unwrap(), &Default::default()).unwrap();
    let text = format!("{decoder:?}");
    assert!(text.contains("r12-64k-v2") && text.len() < 600, "{text}");
}

#[test]
fn a_pool_does_any_work_and_survives_a_panic_in_it() {
    let mut pool =
        Pool::new(&Code::named("r12-1k").unwrap(), &Default::default(), &Default::default())
            .unwrap();
    let failing = pool.for_each(0.., |_, item| {
        if item == 7 {
            std::panic::resume_unwind(Box::new(()))
        }
    });
    assert!(matches!(failing, Err(Error::Thread(_))));
    let sum = AtomicUsize::new(0);
    pool.for_each(1..=100, |decoder, item| {
        _ = sum.fetch_add(item * decoder.code().lifting(), Relaxed)
    })
    .unwrap();
    assert_eq!(sum.into_inner(), 5050 * 16);
}

#[cfg(feature = "simulate")]
#[test]
fn a_simulation_meets_the_theory_of_an_uncoded_channel() {
    // With every unit pruned and no row frozen, the message is sent as it is.
    let code = Code::from_parts(&CodeParts::new(64, &[false; 2], &[[-1]])).unwrap();
    let mut settings = qcpolar::SimulationOptions::default();
    (settings.max_frames, settings.frame_errors) = (4000, 0);
    let exact = options(|options| options.precision = Precision::F32);
    let simulation = qcpolar::Simulation::new(&code, &exact, &settings).unwrap();
    let rates = simulation.run(4.0, |_| true).unwrap();
    assert!(rates.frames == 4000 && (rates.ber / 0.0125 - 1.0).abs() < 0.05, "{rates:?}");
    assert!(simulation.run(4.0, |_| false).unwrap().frames < 4000);
}

#[cfg(feature = "design")]
#[test]
fn a_design_carries_its_payload_and_can_be_cancelled() {
    struct Cancelled;
    impl qcpolar::Progress for Cancelled {
        fn is_cancelled(&self) -> bool {
            true
        }
    }
    let mut request = qcpolar::DesignOptions::default();
    (request.payload_bytes, request.transmitted_bits, request.effort) =
        (Some(40), Some(900), 1000.0);
    assert_eq!(Code::design(&request, &Cancelled), Err(Error::Cancelled));
    request.effort = 0.05;
    let (code, rng) = (Code::design(&request, &()).unwrap(), &mut rng(1));
    let frames = Frames::random(&code, 20, rng);
    assert_eq!((code.payload_bytes(), code.transmitted_bits()), (40, 900));
    assert!(decode(&code, &Default::default(), &frames.noisy(4.5, rng)).0 == frames.payloads);
    request.payload_bytes = Some(400);
    assert!(Code::design(&request, &()).unwrap_err().to_string().contains("not 3200"));
}
