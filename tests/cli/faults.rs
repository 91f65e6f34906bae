//! Mistakes that users of other decoders have made, and the limits.

use crate::{shell::*, support::*};

#[test]
fn a_failure_is_explained_by_what_the_input_shows() {
    let (shell, (payloads, llrs)) = (Shell::new(), received("r12-4k", 4, 1.8));
    let floats =
        |change: fn(f32) -> f32| f32_bytes(&llrs.iter().copied().map(change).collect::<Vec<_>>());
    let bytes = |scale: f32| {
        quantize(&llrs.iter().map(|llr| llr * scale).collect::<Vec<_>>())
            .iter()
            .map(|&llr| llr as u8)
            .collect::<Vec<_>>()
    };
    let cases = [
        ("", floats(|llr| -llr), "the sign looks inverted"),
        ("", floats(|llr| f32::from(llr < 0.0)), "hard bits"),
        ("", floats(|llr| llr / 16.0), "nearly zero"),
        ("", floats(|llr| llr * 16.0), "saturated"),
        ("--llr i8", bytes(16.0), "saturated"),
        ("--llr i8", bytes(1.0 / 16.0), "nearly zero"),
        ("", floats(|_| 0.0), "all LLRs are zero"),
        ("", floats(f32::abs), "same sign"),
        ("--llr i8", floats(|llr| llr), "try --llr f32"),
        ("", bytes(1.0), "try --llr i8"),
        ("", llrs.iter().flat_map(|&llr| f64::from(llr).to_le_bytes()).collect(), "try --llr f64"),
        ("", llrs.iter().map(|&llr| u8::from(llr < 0.0)).collect(), "--hard-bits"),
    ];
    for (flags, input, cause) in cases {
        shell.pipe(&format!("decode r12-4k {flags}"), input).said(1, cause);
    }
    shell.pipe("decode r12-4k", "1.5 -2.5\n".repeat(50)).said(2, "try --llr text");
    assert_eq!(shell.pipe("decode r12-4k", floats(|llr| llr)).ok(), payloads);
}

#[test]
fn a_burst_is_named_and_saturation_is_not_blamed() {
    let (shell, (_, llrs)) = (Shell::new(), received("r12-4k", 1, 10.0));
    for (flags, factor) in [("", 0.0), ("", f32::NAN), ("", 0.01), ("--llr-scale auto", 0.0)] {
        let mut llrs = llrs.clone();
        // Reversed, the faded values are noise.
        llrs[1500..3700].reverse();
        llrs[1500..3700].iter_mut().for_each(|llr| *llr *= factor);
        let outcome = shell.pipe(&format!("decode r12-4k {flags}"), f32_bytes(&llrs));
        outcome.said(1, "a burst of 2200 LLRs from position 1500 on");
    }
    let scattered: Vec<f32> = llrs.chunks(4).flat_map(|four| [four[0], 0.0, 0.0, 0.0]).collect();
    shell.pipe("decode r12-4k", f32_bytes(&scattered)).said(1, "75% of the LLRs are zero");
    let mut jammed = llrs.clone();
    jammed[1000..3000].reverse();
    let outcome = shell.pipe("decode r12-4k", f32_bytes(&jammed));
    assert_eq!(outcome.stderr, "warning: 1 of 1 frames failed to decode\n");
}

#[test]
fn a_loopback_of_plus_and_minus_one_decodes() {
    let (payloads, llrs) = received("r12-16k", 2, 20.0);
    let ones: Vec<f32> = llrs.iter().map(|llr| llr.signum()).collect();
    assert_eq!(Shell::new().pipe("decode r12-16k", f32_bytes(&ones)).ok(), payloads);
}

#[test]
fn hard_bits_do_not_pass_as_a_frame_of_zeros() {
    let (shell, (payloads, llrs)) = (Shell::new(), received("paper-n4", 1, 12.0));
    let bits: Vec<u8> = llrs.iter().map(|&llr| u8::from(llr < 0.0)).collect();
    shell.pipe("decode paper-n4 --llr i8 --llr-scale 0.1", &bits).said(1, "hard bits");
    shell.write("again", &bits);
    for llr in ["i8", "u8"] {
        for copy in ["", "--combine again"] {
            shell.pipe(&format!("decode paper-n4 --llr {llr} {copy}"), &bits).said(1, "hard bits");
        }
        assert_eq!(
            shell.pipe(&format!("decode paper-n4 --llr {llr} --hard-bits"), &bits).ok(),
            payloads
        );
    }
}

#[test]
fn input_past_a_limit_is_refused_with_its_cause() {
    let shell = Shell::new();
    shell.write("big.toml", " ".repeat(9 << 20));
    let cases = [
        ("inspect big.toml", "8 MiB"),
        ("inspect r12-65k", "nearest names are r12-64k"),
        ("design --stages 17 --lifting 1", "from 1 to 16"),
        ("design --stages 16 --lifting 65", "2^22"),
        ("design --transmitted-bits 4194305", "2^22"),
        ("design --payload-bytes 100 --transmitted-bits 810", "carry at most"),
        ("design --stages 8 --lifting 256 --bch 193", "at most 192"),
        ("simulate paper-n4 --ebn0 1 --decoder scl --list 257", "from 1 to 256"),
        ("simulate paper-n4 --ebn0 0:1e-9:1", "at most 1000 points"),
        ("simulate paper-n4 --ebn0 0:0:1", "step"),
        ("simulate paper-n4 --ebn0 nan", "must be from"),
        ("decode paper-n4 --iterations 10001", "from 1 to 10000"),
        ("decode paper-n4 --iterations 0", "from 1 to 10000"),
        ("bench paper-n4 --threads 1025", "from 1 to 1024"),
        ("decode paper-n4 --llr-scale 0", "must be from"),
    ];
    for (line, cause) in cases {
        shell.run(line).said(2, cause);
    }
    let foreign = if cfg!(target_arch = "aarch64") { "avx2" } else { "neon" };
    shell.run(&format!("decode paper-n4 --isa {foreign}")).said(2, "this CPU has no");
}

#[test]
fn a_name_stays_plain_text() {
    let shell = Shell::new();
    shell.write(
        "c.toml",
        "name = '=<b>&\",'\nformat = 1\nstages = 1\nlifting = 4\nfrozen = '10'\nshifts = [[0]]",
    );
    let csv = shell.run("simulate c.toml --ebn0 1 --csv -o r.json").ok();
    assert!(String::from_utf8(csv).unwrap().lines().nth(1).unwrap().starts_with(r#""'=<b>&"",","#));
    assert_eq!(shell.json("inspect c.toml --svg p.svg")["name"], "=<b>&\",");
    shell.run("plot r.json -o r.svg").ok();
    for picture in ["r.svg", "p.svg"] {
        assert!(shell.text(picture).contains("=&lt;b&gt;&amp;"));
    }
}

#[test]
fn each_command_has_an_example_and_completions() {
    let shell = Shell::new();
    let script = String::from_utf8(shell.run("completions bash").ok()).unwrap();
    for command in "codes inspect encode channel decode simulate merge plot scorecard bench latency design export paper completions".split(' ') {
        let help = String::from_utf8(shell.run(&format!("{command} --help")).ok()).unwrap();
        assert!(help.contains(&format!("\n  qcpolar {command} ")) && script.contains(command), "{command}");
    }
}
