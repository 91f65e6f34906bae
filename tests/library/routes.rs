use crate::support::*;
use proptest::prelude::{any, proptest};
use qcpolar::{
    Algorithm, Code, Decoder, DecoderOptions, Isa, Mode, Pool, PoolOptions, Precision, Report,
    Schedule, SoftOutput, Status,
};

const LIFTINGS: [usize; 14] = [1, 3, 4, 8, 16, 17, 24, 32, 47, 64, 16, 65, 128, 200];

/// A random code of at least two stages, and the number of its blocks.
fn spec_and_blocks(rng: &mut Rng, most_stages: usize, liftings: &[usize]) -> (Spec, usize) {
    let specs = std::iter::repeat_with(|| Spec::random(rng, most_stages, liftings));
    let spec = specs.into_iter().find(|spec| spec.stages >= 2).unwrap();
    let blocks = 1 << rng.random_range(1..spec.stages);
    (Spec { systematic: rng.random_bool(0.2), ..spec }, blocks)
}

/// If `is_modem` and the message has room, the code gets a CRC.
fn with_routes(spec: &Spec, blocks: usize, routes: &[Vec<usize>], is_modem: bool) -> Code {
    let levels: Vec<f64> = (0..routes.len()).map(|index| 3.0 * index as f64).collect();
    let mut text = spec.toml().replace("format = 1", "format = 2");
    let positions = (1 << spec.stages) / blocks;
    text +=
        &format!("route_block = {positions}\nroute_ebn0_db = {levels:?}\nroutes = {routes:?}\n");
    if is_modem && spec.message_bits() >= 40 {
        text += &format!("payload_bytes = {}\ncrc = \"crc32\"\n", spec.message_bits() / 8 - 4);
    }
    Code::from_toml(text).unwrap()
}

fn random_routes(rng: &mut Rng, blocks: usize) -> Vec<Vec<usize>> {
    let count = rng.random_range(1..4);
    let mut route = || {
        let visits = rng.random_range(1..3 * blocks + 3);
        (0..visits).map(|_| rng.random_range(0..blocks)).collect()
    };
    (0..count).map(|_| route()).collect()
}

fn extrinsic(code: &Code, options: &DecoderOptions, llrs: &[i8]) -> Vec<f32> {
    let (mut decoder, mut soft) =
        (Decoder::new(code, options).unwrap(), vec![0.0; code.transmitted_bits()]);
    // An earlier frame must leave no trace.
    for llrs in [&llrs[soft.len()..2 * soft.len()], &llrs[..soft.len()]] {
        decoder.decode(llrs, &mut vec![0; code.payload_bytes()]).unwrap();
    }
    decoder.soft_output(SoftOutput::Extrinsic, &mut soft).unwrap();
    soft
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn back_ends_and_batches_walk_any_route_alike(seed in any::<u64>()) {
        let rng = &mut rng(seed);
        let (spec, blocks) = spec_and_blocks(rng, 6, &LIFTINGS);
        let code = with_routes(&spec, blocks, &random_routes(rng, blocks), rng.random());
        let count = (300 / code.lifting()).clamp(3, 70);
        let llrs = quantize(&Frames::random(&code, count, rng).noisy(rng.random_range(0.0..12.0), rng));
        let mut options = DecoderOptions::default();
        (options.isa, options.max_iterations) = (Isa::Scalar, [1, 3, 8, 24, 60][rng.random_range(0..5)]);
        options.precision = if rng.random_bool(0.15) { Precision::F32 } else { Precision::I8 };
        let expected = (decode(&code, &options, &llrs), extrinsic(&code, &options, &llrs));
        assert!(expected.0.1.iter().all(|report| report.iterations as usize <= options.max_iterations));
        for (isa, batch) in Isa::available().flat_map(|isa| [(isa, false), (isa, true)]) {
            (options.isa, options.batch) = (isa, batch);
            assert!(decode(&code, &options, &llrs) == expected.0, "{options:?}");
            assert!(extrinsic(&code, &options, &llrs) == expected.1, "{options:?}");
        }
    }

    #[test]
    fn the_f32_engine_walks_as_the_plain_decoder_does(seed in any::<u64>()) {
        let rng = &mut rng(seed);
        let (spec, blocks) = spec_and_blocks(rng, 5, &LIFTINGS[..6]);
        let code = with_routes(&spec, blocks, &random_routes(rng, blocks), false);
        // Strong but wrong values keep the messages far from zero, where rounding would decide signs.
        let llr = |_| rng.random_range(3.0..9.0) * if rng.random() { 1.0 } else { -1.0 };
        let llrs: Vec<f32> = (0..2 * code.transmitted_bits()).map(llr).collect();
        let mut options = DecoderOptions::default();
        (options.precision, options.early_stop, options.max_iterations) = (Precision::F32, false, rng.random_range(1..7));
        let engine = decode(&code, &options, &llrs).0;
        options.algorithm = Algorithm::PlainBp;
        let plain = decode(&code, &options, &llrs).0;
        let differences: u32 = engine.iter().zip(&plain).map(|(a, b)| (a ^ b).count_ones()).sum();
        assert!(differences as usize <= code.payload_bits() / 200, "{differences} of {} bits", 2 * code.payload_bits());
    }

    #[test]
    fn the_blocks_in_order_are_depth_first(seed in any::<u64>()) {
        let rng = &mut rng(seed);
        let (spec, blocks) = spec_and_blocks(rng, 7, &LIFTINGS);
        let code = with_routes(&spec, blocks, &[(0..blocks).collect()], false);
        let llrs = quantize(&Frames::random(&code, 2, rng).noisy(rng.random_range(0.0..6.0), rng));
        let mut options = DecoderOptions::default();
        (options.early_stop, options.max_iterations) = (false, rng.random_range(1..6));
        let routed = (decode(&code, &options, &llrs).0, extrinsic(&code, &options, &llrs));
        options.schedule = Schedule::DepthFirst;
        assert!(routed == (decode(&code, &options, &llrs).0, extrinsic(&code, &options, &llrs)));
    }

    #[test]
    fn a_poor_route_costs_time_and_not_the_frame(seed in any::<u64>()) {
        let rng = &mut rng(seed);
        let (spec, blocks) = spec_and_blocks(rng, 7, &LIFTINGS);
        let code = with_routes(&spec, blocks, &random_routes(rng, blocks), rng.random());
        let frames = Frames::random(&code, 2, rng);
        let options = options(|options| options.max_iterations = [1, 32][rng.random_range(0..2)]);
        let (payloads, reports) = decode(&code, &options, &frames.clean(12.0));
        assert!(payloads == frames.payloads && reports.iter().all(Report::is_ok), "{reports:?}");
    }
}

#[test]
fn a_team_walks_as_one_thread_does() {
    for seed in 0..6 {
        let rng = &mut rng(seed);
        // Rows this long make steps that are worth splitting.
        let (spec, blocks) = spec_and_blocks(rng, 5, &[4100]);
        let code = with_routes(&spec, blocks, &random_routes(rng, blocks), false);
        let llrs = quantize(&Frames::random(&code, 2, rng).noisy(3.0, rng));
        // Only frames in f32 are shared.
        let options = options(|it| (it.max_iterations, it.precision) = (5, Precision::F32));
        let mut threads = PoolOptions::default();
        (threads.threads, threads.mode, threads.pin) = (Some(2), Mode::Latency, false);
        let (mut payloads, mut reports) =
            (vec![0; 2 * code.payload_bytes()], vec![Report::default(); 2]);
        let mut pool = Pool::new(&code, &options, &threads).unwrap();
        pool.decode_batch(&llrs, &mut payloads, &mut reports).unwrap();
        assert!((payloads, reports) == decode(&code, &options, &llrs), "seed {seed}");
    }
}

#[test]
fn a_malformed_route_is_refused_with_its_cause() {
    let base =
        "format = 2\nstages = 2\nlifting = 1\nfrozen = \"1100\"\nshifts = [[0, 0], [0, 0]]\n";
    let too_long = format!("{:?}", [[0; 4097]]);
    for (block, levels, routes, cause) in [
        (2, "[1.0]", "[[0, 2]]", "route 1 has block 2, but the last is 1"),
        (2, "[1.0]", "[[]]", "route 1 has 0 visits"),
        (2, "[1.0]", &too_long, "route 1 has 4097 visits"),
        (2, "[1.0]", "[[0, -1]]", "one list of block numbers"),
        (2, "[]", "[]", "from 1 to 64 routes"),
        (3, "[1.0]", "[[0]]", "power of two"),
        (2, "[1.0]", "[[0], [1]]", "1 values for 2 routes"),
        (2, "[2.0, 1.0]", "[[0], [1]]", "must rise"),
    ] {
        let text =
            format!("{base}route_block = {block}\nroute_ebn0_db = {levels}\nroutes = {routes}");
        let message = Code::from_toml(text).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn routes_survive_the_code_file() {
    let rng = &mut rng(1);
    for _ in 0..20 {
        let (spec, blocks) = spec_and_blocks(rng, 6, &LIFTINGS);
        let code = with_routes(&spec, blocks, &random_routes(rng, blocks), true);
        assert_eq!(Code::from_toml(code.to_toml()).unwrap(), code);
        assert_eq!(
            decode(&code, &Default::default(), &vec![0i8; code.transmitted_bits()]).1[0].status,
            Status::Failed
        );
    }
}
