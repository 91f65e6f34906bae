//! LLRs as their producers write them.

use crate::{shell::*, support::*};
use proptest::prelude::{any, proptest};

fn bytes_of<const N: usize>(llrs: &[f32], convert: impl Fn(f32) -> [u8; N]) -> Vec<u8> {
    llrs.iter().flat_map(|&llr| convert(llr)).collect()
}

#[test]
fn every_binary_form_decodes() {
    let (shell, (payloads, llrs)) = (Shell::new(), received("r12-1k", 2, 3.5));
    let variance = 2.0 / (4.0 * 0.44 * 10f32.powf(0.35));
    let doubles = bytes_of(&llrs, |llr| f64::from(llr).to_le_bytes());
    let with_imaginary: Vec<f32> = llrs.iter().flat_map(|&llr| [llr, -llr]).collect();
    let cases = [
        ("--llr f64".into(), doubles.clone()),
        ("--llr i8".into(), bytes_of(&llrs, |llr| [(4.0 * llr).round() as i8 as u8])),
        (
            "--llr i8 --llr-scale 10".into(),
            bytes_of(&llrs, |llr| [(10.0 * llr).round() as i8 as u8]),
        ),
        ("--llr i16".into(), bytes_of(&llrs, |llr| ((500.0 * llr) as i16).to_le_bytes())),
        ("--llr u8".into(), bytes_of(&llrs, |llr| [(127.5 - 16.0 * llr) as u8])),
        ("--llr-sign positive-is-one".into(), bytes_of(&llrs, |llr| (-llr).to_le_bytes())),
        ("--llr-scale auto".into(), bytes_of(&llrs, |llr| (llr / 100.0).to_le_bytes())),
        (
            format!("--noise-variance {variance}"),
            bytes_of(&llrs, |llr| (llr * variance / 2.0).to_le_bytes()),
        ),
        (String::new(), npy("<f8", "False", "(2, 1024)", &doubles)),
        (String::new(), npy("<f8", "True", "(1024, 2)", &doubles)),
        (String::new(), npy(">f4", "False", "(2048,)", &bytes_of(&llrs, f32::to_be_bytes))),
        ("--modulation qpsk".into(), npy("<c8", "False", "(2, 512)", &f32_bytes(&llrs))),
        ("--modulation bpsk".into(), npy("<c8", "False", "(2048,)", &f32_bytes(&with_imaginary))),
    ];
    for (flags, input) in cases {
        assert_eq!(shell.pipe(&format!("decode r12-1k {flags}"), input).ok(), payloads, "{flags}");
    }
    shell.write(
        "take.sigmf-meta",
        r#"{"global": {"core:datatype": "rf32_be", "core:version": "1.2.0"}, "captures": []}"#,
    );
    shell.write("take.sigmf-data", bytes_of(&llrs, f32::to_be_bytes));
    for name in ["take.sigmf-meta", "take.sigmf-data", "take"] {
        assert_eq!(shell.run(&format!("decode r12-1k -i {name}")).ok(), payloads);
    }
}

#[test]
fn an_array_that_would_be_misread_is_refused() {
    let (shell, data) = (Shell::new(), f32_bytes(&[5.0; 16]));
    let cases = [
        (npy("<f4", "False", "(8, 2)", &data), "not contiguous"),
        (npy("<f4", "False", "(3, 8)", &data), "cut short"),
        (npy("<c8", "False", "(8,)", &data), "--modulation"),
        (npy("<u4", "False", "(8,)", &data), "not supported"),
        (npy("<f4", "False", "(99999999999, 99999999999)", &data), "too large"),
    ];
    for (input, cause) in cases {
        shell.pipe("decode paper-n2", input).said(2, cause);
    }
}

const TEXT: &str = "5.5 -4.25 3.0 -6.5 -2.5 7.0 1.5 -8.0\n-3.5 2.0 4.5 6.0 -5.0 3.5 2.5 1.25\n";
const DECODE_TEXT: &str =
    "decode paper-n2 --llr text --bits text --soft-output soft --precision f32";

#[test]
fn resaved_text_gives_the_same_values() {
    let shell = Shell::new();
    assert_eq!(shell.pipe(DECODE_TEXT, TEXT).ok(), b"0001\n1000\n");
    let expected = shell.read("soft");
    let mut retyped = [",", ", ", "\t", ";", "\n", ",\n", "\u{A0}"]
        .map(|separator| TEXT.replace(' ', separator))
        .to_vec();
    retyped.extend([
        format!("llr = [{}];", TEXT.replacen('\n', ";\n", 1)),
        format!("array([{TEXT}])"),
        TEXT.replace('-', "\u{2212}"),
        TEXT.replace("5.5", "+5.5e+00"),
    ]);
    for input in resaved(TEXT).into_iter().chain(retyped.into_iter().map(String::into_bytes)) {
        assert_eq!(shell.pipe(DECODE_TEXT, &input).ok(), b"0001\n1000\n");
        assert_eq!(shell.read("soft"), expected, "{}", String::from_utf8_lossy(&input));
    }
    for separator in [" ", ";", "\n", ", "] {
        let input = TEXT.replace(' ', separator).replace('.', ",");
        shell
            .pipe(DECODE_TEXT, &input)
            .said(2, "line 1: `5,5` may be one number with a decimal comma");
        shell.pipe(&format!("{DECODE_TEXT} --decimal comma"), &input).ok();
        assert_eq!(shell.read("soft"), expected);
    }
}

#[test]
fn text_says_where_it_is_wrong() {
    let shell = Shell::new();
    assert_eq!(shell.pipe(DECODE_TEXT, "5,5,5,5,5,5,5,5").ok(), b"0000\n");
    assert_eq!(
        shell.pipe(DECODE_TEXT, "Inf -inf NaN -4 -4 4 4 -4").said(0, "1 LLRs were NaN"),
        b"0001\n"
    );
    shell.pipe(DECODE_TEXT, TEXT.replace("4.5", "4.5x")).said(2, "line 2: `4.5x` is not a number");
    shell
        .pipe(DECODE_TEXT, TEXT.replace("-3.5", "(3.5)"))
        .said(2, "line 2: `(3.5)` may be a negative");
    shell
        .pipe(DECODE_TEXT, TEXT.replace("4.5", "#N/A"))
        .said(2, "line 2: `#N/A` is a spreadsheet's");
    shell.pipe(DECODE_TEXT, "5,,-5,5").said(2, "line 1: a value is missing before `-5`");
    shell.pipe(DECODE_TEXT, format!("x{TEXT}")).said(2, "line 1: `x5.5` is not a number");
    shell.pipe(DECODE_TEXT, format!("{TEXT}1.0")).said(2, "expected 8 values, found 1");
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn damaged_input_gives_whole_frames_and_no_crash(seed in any::<u64>()) {
        let rng = &mut rng(seed);
        let (flags, mut input) = if rng.random() { ("--llr text", TEXT.into()) } else { ("", npy("<f4", "False", "(2, 8)", &f32_bytes(&[5.0; 16]))) };
        for _ in 0..3 {
            let at = rng.random_range(0..input.len().min(80));
            input[at] = if rng.random() { rng.random() } else { b"(),.;'9e-\n"[rng.random_range(0..10)] };
        }
        let outcome = Shell::new().pipe(&format!("decode paper-n2 --bits text {flags}"), input);
        assert!(outcome.stdout.len().is_multiple_of(5) && (outcome.status < 2 || outcome.stderr.contains("error: ")), "{}", outcome.stderr);
    }
}
