//! The channels of `channel` and `simulate`.

use crate::{
    shell::*,
    support::{qam::*, *},
};

const BITS: usize = 4096;

/// Random words of the length of `r12-4k`, and what `channel` makes of them.
fn through(flags: &str, frames: usize) -> (Vec<bool>, Vec<f32>) {
    let rng = &mut rng(1);
    let sent: Vec<bool> = (0..frames * BITS).map(|_| rng.random()).collect();
    let bytes = Shell::new().pipe(&format!("channel r12-4k {flags}"), pack(&sent)).ok();
    (sent, bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect())
}

fn mean(values: impl ExactSizeIterator<Item = f32>) -> f64 {
    let count = values.len();
    values.map(f64::from).sum::<f64>() / count as f64
}

fn erased(llrs: &[f32]) -> Vec<usize> {
    (0..llrs.len()).filter(|&index| llrs[index] == 0.0).collect()
}

#[test]
fn symbols_have_the_stated_noise() {
    let (sent, values) = through("--modulation 256qam --esn0 13 --llr cf32", 40);
    let clean = noisy_symbols(&square_qam(8), &sent, 0.0, &mut rng(1));
    let n0 = 2.0 * mean(values.iter().zip(clean.as_flattened()).map(|(y, x)| (y - x).powi(2)));
    assert!((n0 / 10f64.powf(-1.3) - 1.0).abs() < 0.03, "{n0}");
}

/// A true LLR is wrong with the probability `1 / (1 + e^|LLR|)`.
#[test]
fn llrs_are_as_often_wrong_as_they_claim() {
    for flags in [
        "--modulation 8psk --esn0 4",
        "--modulation 64qam --esn0 11 --channel rayleigh",
        "--modulation 256qam --esn0 15 --random-interleaver",
        "--modulation 16qam --esn0 8 --channel rayleigh --fade-symbols 50",
    ] {
        let (sent, llrs) = through(flags, 30);
        let wrong = mean(sent.iter().zip(&llrs).map(|(&bit, &llr)| f32::from(bit != (llr < 0.0))));
        let claimed = mean(llrs.iter().map(|llr| 1.0 / (1.0 + llr.abs().exp())));
        assert!(wrong > 0.05 && (wrong / claimed - 1.0).abs() < 0.03, "{flags}: {wrong} {claimed}");
    }
}

#[test]
fn a_fade_lasts_as_long_as_stated_and_its_power_is_exponential() {
    let (_, llrs) = through("--esn0 30 --channel rayleigh --fade-symbols 64", 40);
    let (mut powers, mut deviations) = (Vec::new(), Vec::new());
    for fade in llrs.chunks(64) {
        let size = mean(fade.iter().map(|llr| llr.abs())) as f32;
        powers.push(size / 4000.0);
        deviations.extend(fade.iter().map(|llr| (llr.abs() - size).abs() / 4000.0));
    }
    assert!(mean(deviations.into_iter()) < 0.03);
    for bound in [0.1f32, 1.0, 2.0] {
        let above = mean(powers.iter().map(|&power| f32::from(power > bound)));
        assert!((above - f64::from(-bound).exp()).abs() < 0.03, "{above} above {bound}");
    }
}

#[test]
fn erasures_fall_where_they_are_asked_to() {
    let (_, llrs) = through("--esn0 20 --modulation 16qam --burst 0.25 --erase-start 10", 1);
    assert_eq!(erased(&llrs), (40..40 + 1024).collect::<Vec<_>>());
    let (_, llrs) =
        through("--esn0 9 --modulation qpsk --erase-period 7 --erase-length 3 --erase-start 5", 1);
    let expected: Vec<usize> = (0..BITS).filter(|bit| [5, 6, 0].contains(&(bit / 2 % 7))).collect();
    assert_eq!(erased(&llrs), expected);

    let bursts: Vec<_> = through("--esn0 9 --burst 0.25", 40).1.chunks(BITS).map(erased).collect();
    assert!(bursts.iter().all(|burst| burst.len() == 1024 && burst[1023] - burst[0] == 1023));
    assert!(
        bursts.iter().any(|burst| burst[0] < 500) && bursts.iter().any(|burst| burst[0] > 2500)
    );

    let (_, llrs) = through("--esn0 9 --burst 0.25 --erase-start 0 --random-interleaver", 2);
    let [first, second] = [erased(&llrs[..BITS]), erased(&llrs[BITS..])];
    assert!(first.len() == 1024 && first != second && (1900..2200).contains(&first[512]));
}

#[test]
fn a_result_resumes_only_on_its_own_channel() {
    let shell = Shell::new();
    shell.write("rings.txt", rings().iter().map(|[i, q]| format!("{i},{q}\n")).collect::<String>());
    let table = "simulate r12-1k --esn0 9 --threads 1 --constellation rings.txt";
    let run = format!("{table} --burst 0.1");
    shell.run(&format!("{run} --max-frames 30 -o run.json")).ok();
    let resumed = shell.json(&format!("{run} --max-frames 60 --resume run.json"));
    let whole = shell.json(&format!("{run} --max-frames 60"));
    assert!(number(&whole["points"][0]["bit_errors"]) > 0.0);
    assert_eq!(resumed["points"][0]["bit_errors"], whole["points"][0]["bit_errors"]);
    shell.run(&format!("{table} --resume run.json")).said(2, "`burst` is null and 0.1");
    assert!(
        String::from_utf8(shell.run("plot run.json").ok())
            .unwrap()
            .contains("32 points, burst of 0.1")
    );
}

#[test]
fn a_result_resumes_and_merges_only_with_its_own_decoder() {
    let shell = Shell::new();
    let run = "simulate r12-1k --ebn0 1 --threads 1 --max-frames";
    let plain = shell.json(&format!("{run} 40"));
    shell.run(&format!("{run} 40 --shard 0/2 -o plain.json")).ok();
    for (flag, key) in
        [("--llr-scale auto", "llr_scale"), ("--pace 2", "pace"), ("--no-fine-retry", "fine_retry")]
    {
        shell.run(&format!("{run} 40 {flag} --shard 1/2 -o own.json")).ok();
        shell.run("merge plain.json own.json").said(2, key);
        shell.run(&format!("{run} 60 --shard 1/2 --resume own.json")).said(2, key);
        let resumed = shell.json(&format!("{run} 60 {flag} --shard 1/2 --resume own.json"));
        assert_eq!(resumed["points"][0]["frames"], 30);
    }
    let estimated = shell.json(&format!("{run} 40 --llr-scale auto"));
    assert_ne!(estimated["points"][0]["bit_errors"], plain["points"][0]["bit_errors"]);
}

/// The first release wrote the file after 20 frames, and counted the errors below after 60.
#[test]
fn a_result_of_the_first_release_resumes_with_the_same_frames() {
    let shell = Shell::new();
    shell.write("old.json", include_str!("../data/first-release-16qam.json"));
    let flags = "--channel rayleigh --modulation 16qam --ebn0 5 --max-frames 60 --threads 1";
    let resumed = shell.json(&format!("simulate r12-1k {flags} --resume old.json"));
    assert_eq!(resumed["points"][0]["bit_errors"], 7020);
}

#[test]
fn noisy_symbols_are_read_back_from_a_recording() {
    let (shell, payload) = (Shell::new(), received("r12-1k", 3, 9.0).0);
    let words = shell.pipe("encode r12-1k", &payload).ok();
    for name in ["noisy.sigmf-meta", "noisy.npy"] {
        let flags = "r12-1k --modulation qpsk";
        shell.pipe(&format!("channel {flags} --ebn0 9 --llr cf32 -o {name}"), &words).ok();
        assert_eq!(shell.run(&format!("decode {flags} -i {name}")).ok(), payload);
    }
}

#[test]
fn a_channel_that_makes_no_sense_is_refused() {
    for (flags, cause) in [
        ("--fade-symbols 8", "needs the channel rayleigh"),
        ("--burst 35", "must be from"),
        ("--burst 0.5 --erase-start 2049", "at most 2048"),
        ("--erase-period 0", "from 1"),
        ("--erase-period 4 --erase-length 5", "cannot be more"),
        ("--erase-start 4", "required"),
        ("--channel rayleigh --llr cf32", "--channel awgn"),
    ] {
        Shell::new().run(&format!("channel r12-4k --ebn0 3 {flags}")).said(2, cause);
    }
}
