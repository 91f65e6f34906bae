//! Simulated error rates, against theory and against figures from other implementations.

use crate::shell::*;

const UNCODED: &str = "format = 1\nstages = 1\nlifting = 500\nfrozen = '00'\nshifts = [[-1]]";

#[track_caller]
fn assert_near(shell: &Shell, arguments: &str, rate: &str, expected: f64, tolerance: f64) {
    let measured = number(&shell.json(&format!("simulate {arguments}"))["points"][0][rate]);
    assert!(
        (measured / expected - 1.0).abs() < tolerance,
        "{arguments}: {rate} is {measured}, not {expected}"
    );
}

#[test]
fn uncoded_error_rates_follow_theory() {
    let shell = Shell::new();
    shell.write("u.toml", UNCODED);
    let q = |x: f64| libm::erfc(x / 2f64.sqrt()) / 2.0;
    let qam = |x: f64| (3.0 * q(x) + 2.0 * q(3.0 * x) - q(5.0 * x)) / 4.0;
    let cases = [
        ("--ebn0 0", 0.0786),
        ("--ebn0 6", q((2.0 * 10f64.powf(0.6)).sqrt())),
        ("--esn0 3.0103 --modulation qpsk", 0.0786),
        ("--ebn0 6 --modulation 16qam", qam((0.8 * 10f64.powf(0.6)).sqrt())),
        ("--ebn0 10 --channel rayleigh", (1.0 - (10.0f64 / 11.0).sqrt()) / 2.0),
        ("--ebn0 10 --channel rayleigh --modulation qpsk", (1.0 - (10.0f64 / 11.0).sqrt()) / 2.0),
        ("--channel bsc --probability 0.1", 0.1),
        ("--channel bec --probability 0.2", 0.1),
    ];
    for (channel, ber) in cases {
        let tolerance = 4.0 / (ber * 2e6).sqrt() + 0.001;
        assert_near(
            &shell,
            &format!("u.toml {channel} --max-frames 2000 --precision f32 --iterations 1"),
            "ber",
            ber,
            tolerance,
        );
    }
}

#[test]
fn a_useless_channel_gives_half_the_bits_wrong() {
    for channel in [
        "--ebn0 -100",
        "--channel bec --probability 1",
        "--channel bsc --probability 0.5 --decoder sc",
    ] {
        assert_near(
            &Shell::new(),
            &format!("paper-n4 {channel} --max-frames 100"),
            "ber",
            0.5,
            0.01,
        );
    }
}

#[test]
fn round_robin_matches_the_prototype_on_the_papers_codes() {
    let shell = Shell::new();
    let paper = "--schedule round-robin --precision f32 --no-early-stop";
    let cases = [
        (1, "[[0, 0], [0, 0]]", 2.0e-2),
        (2, "[[0, 1], [1, 0]]", 1.8e-2),
        (2, "[[0, 0], [0, 1]]", 8.5e-3),
        (2, "[[0, 0], [-1, 1]]", 9.9e-3),
    ];
    for (lifting, shifts, ber) in cases {
        shell.write(
            "c.toml",
            format!(
                "format = 1\nstages = 2\nlifting = {lifting}\nfrozen = '1100'\nshifts = {shifts}"
            ),
        );
        assert_near(
            &shell,
            &format!("c.toml --ebn0 4 --max-frames 100000 {paper}"),
            "ber",
            ber,
            0.12,
        );
    }
    assert_near(
        &shell,
        &format!("paper-n4 --ebn0 3 --max-frames 600 {paper}"),
        "ber",
        1.4e-3,
        0.15,
    );
}

#[test]
fn the_baseline_decodes_at_1_1_db() {
    let shell = Shell::new();
    shell.write("n8.toml", include_str!("../data/baseline-n8.toml"));
    let point = &shell.json("simulate n8.toml --ebn0 1.1 --max-frames 300")["points"][0];
    assert!(number(&point["ber"]) <= 3e-5 && number(&point["mean_iterations"]) < 12.0, "{point}");
    assert!(number(&point["undetected_errors"]) > 0.0, "a bare code converges to wrong codewords");
}

/// From AFF3CT's reference curves.
#[test]
fn sc_and_scl_meet_published_points() {
    let shell = Shell::new();
    shell.run("design --construction ga --ebn0 4 --stages 7 --info-bits 96 -o a.toml").ok();
    assert_near(
        &shell,
        "a.toml --ebn0 4 --decoder sc --min-sum --frame-errors 1000",
        "fer",
        1.82e-2,
        0.15,
    );
    shell
        .run("design --construction ga --ebn0 1.5 --stages 11 --info-bits 1024 --crc -o b.toml")
        .ok();
    assert_near(
        &shell,
        "b.toml --ebn0 1.5 --decoder scl --list 8 --min-sum --frame-errors 100",
        "fer",
        3.59e-2,
        0.3,
    );
}
