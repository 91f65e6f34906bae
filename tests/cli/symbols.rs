//! Complex symbols through the commands.

use crate::{
    shell::*,
    support::{qam::*, *},
};
use qcpolar::Code;
use rand_distr::Exp1;

/// Two random payloads of `r12-4k`, and their symbols with this noise.
fn received_symbols(points: &[[f32; 2]], n0: f32, seed: u64) -> (Vec<u8>, Vec<[f32; 2]>) {
    let (frames, rng) =
        (Frames::random(&Code::named("r12-4k").unwrap(), 2, &mut rng(1)), &mut rng(seed));
    let symbols =
        frames.sent.chunks(4096).flat_map(|sent| noisy_symbols(points, sent, n0, rng)).collect();
    (frames.payloads, symbols)
}

fn cf32(symbols: &[[f32; 2]]) -> Vec<u8> {
    f32_bytes(symbols.as_flattened())
}

const BPSK: [[f32; 2]; 2] = [[1.0, 0.0], [-1.0, 0.0]];

fn shell_with_table() -> Shell {
    let shell = Shell::new();
    shell.write("rings.txt", rings().iter().map(|[i, q]| format!("{i} {q}\n")).collect::<String>());
    shell
}

#[test]
fn symbols_are_written_and_decoded_with_stated_or_estimated_noise() {
    let shell = shell_with_table();
    let cases = [
        ("--modulation bpsk", BPSK.to_vec(), 1.2),
        ("--modulation qpsk", square_qam(2), 0.6),
        ("--modulation 16qam", square_qam(4), 0.15),
        ("--modulation 64qam", square_qam(6), 0.05),
        ("--modulation 256qam", square_qam(8), 0.02),
        ("--constellation rings.txt", rings(), 0.07),
    ];
    for (flag, points, n0) in cases {
        let (payloads, clean) = received_symbols(&points, 0.0, 1);
        let written = shell.pipe(&format!("encode r12-4k {flag}"), &payloads).ok();
        assert_eq!(written.len(), 8 * clean.len());
        for (&bytes, expected) in written.as_chunks().0.iter().zip(clean.as_flattened()) {
            assert!((f32::from_le_bytes(bytes) - expected).abs() < 1e-6, "{flag}");
        }
        let decode = format!("decode r12-4k --llr cf32 {flag}");
        assert_eq!(shell.pipe(&decode, written).ok(), payloads, "{flag}");

        let noisy = received_symbols(&points, n0, 2).1;
        let half = format!("--noise-variance {}", n0 / 2.0);
        for noise in [&format!("--n0 {n0}"), &half, "", "--precision f32", "--llr-scale auto"] {
            assert_eq!(
                shell.pipe(&format!("{decode} {noise}"), cf32(&noisy)).ok(),
                payloads,
                "{flag} {noise}"
            );
        }
        if points.len() > 2 {
            let integers =
                noisy.as_flattened().iter().flat_map(|part| ((2000.0 * part) as i16).to_le_bytes());
            let outcome = shell
                .pipe(&format!("decode r12-4k --llr i16 {flag}"), integers.collect::<Vec<_>>());
            assert_eq!(outcome.ok(), payloads, "{flag}");
        }
    }
}

#[test]
fn each_frame_starts_on_a_new_symbol() {
    let shell = Shell::new();
    shell.write(
        "odd.toml",
        "format = 1\nstages = 1\nlifting = 4\nfrozen = '10'\nshifts = [[0]]\npunctured = 1",
    );
    for (modulation, symbols) in [("qpsk", 4), ("8psk", 3), ("64qam", 2), ("256qam", 1)] {
        let flags = format!("odd.toml --bits text --modulation {modulation}");
        let sent = shell.pipe(&format!("encode {flags}"), "1011\n0111\n1100\n").ok();
        assert_eq!(sent.len(), 3 * 8 * symbols);
        let decoded = shell.pipe(&format!("decode {flags} --llr cf32 --n0 0.001"), sent).ok();
        assert_eq!(decoded, b"1011\n0111\n1100\n");
    }
}

#[test]
fn each_symbol_may_have_its_own_noise() {
    let (shell, rng) = (Shell::new(), &mut rng(3));
    for (modulation, points, n0) in [("bpsk", BPSK.to_vec(), 0.6), ("64qam", square_qam(6), 0.025)]
    {
        let (payloads, mut symbols) = received_symbols(&points, 0.0, 1);
        let n0s: Vec<f32> = symbols.iter().map(|_| n0 / rng.sample::<f32, _>(Exp1)).collect();
        for (symbol, &n0) in symbols.iter_mut().zip(&n0s) {
            *symbol = noisy_symbols(&[*symbol; 2], &[false], n0, rng)[0];
        }
        let decode = format!("decode r12-4k --llr cf32 --modulation {modulation}");
        shell.pipe(&format!("{decode} --n0 {n0}"), cf32(&symbols)).said(1, "2 of 2 frames failed");
        let decode = format!("{decode} --n0-file n0.f32");
        shell.write("n0.f32", f32_bytes(&n0s));
        assert_eq!(shell.pipe(&decode, cf32(&symbols)).ok(), payloads);
        shell.write("n0.f32", f32_bytes(&n0s[..n0s.len() / 2]));
        shell.pipe(&decode, cf32(&symbols)).said(2, "--n0-file has another number of frames");
    }
}

#[test]
fn copies_of_symbols_are_demapped_before_they_are_combined() {
    let shell = Shell::new();
    let (payloads, first) = received_symbols(&square_qam(4), 0.3, 2);
    let second = received_symbols(&square_qam(4), 0.3, 3).1;
    shell.write(
        "again",
        cf32(&second.iter().map(|[i, q]| [20.0 * i, 20.0 * q]).collect::<Vec<_>>()),
    );
    let decode = "decode r12-4k --llr cf32 --modulation 16qam";
    shell.pipe(decode, cf32(&first)).said(1, "2 of 2 frames failed");
    assert_eq!(shell.pipe(&format!("{decode} --combine again"), cf32(&first)).ok(), payloads);
}

#[test]
fn a_mistake_with_symbols_is_named() {
    let shell = shell_with_table();
    let bpsk = cf32(&received_symbols(&BPSK, 1.4, 2).1);
    let qpsk = cf32(&received_symbols(&square_qam(2), 0.65, 2).1);
    let qam = received_symbols(&square_qam(4), 0.1, 2).1;
    let louder = cf32(&qam.iter().map(|[i, q]| [5.0 * i, 5.0 * q]).collect::<Vec<_>>());
    let mut gap = qam.clone();
    gap[200..900].fill([0.0; 2]);
    shell.write("three.txt", "1 0\n0 1\n-1 0\n");
    shell.write("odd.txt", "1 0 -1\n");
    let cases = [
        ("--modulation bpsk", bpsk.clone(), 1, "try --llr cf32"),
        ("--modulation bpsk", cf32(&received_symbols(&BPSK, 0.0, 2).1), 1, "try --llr cf32"),
        ("--llr cf32", bpsk, 2, "say with --modulation"),
        ("--llr cf32 --modulation qpsk --noise-variance 0.65", qpsk, 1, "--n0 takes N0"),
        ("--llr cf32 --modulation 16qam --n0 0.1", louder, 1, "a gain of "),
        (
            "--llr cf32 --modulation 16qam",
            cf32(&gap),
            1,
            "a burst of 700 symbols from position 200",
        ),
        ("--llr cf32 --modulation 16qam", vec![0; 8192], 1, "all symbols are zero"),
        ("--modulation 16qam --llr-scale 4", vec![], 2, "give --n0"),
        ("--constellation three.txt", vec![], 2, "three.txt: invalid option `constellation`"),
        ("--constellation odd.txt", vec![], 2, "needs I and Q"),
        ("--constellation rings.txt -o rings.txt", vec![], 2, "same file"),
        ("--constellation rings.txt --modulation qpsk", vec![], 2, "cannot be used with"),
    ];
    for (flags, input, status, cause) in cases {
        shell.pipe(&format!("decode r12-4k {flags}"), input).said(status, cause);
    }
}
