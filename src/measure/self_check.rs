//! Shows that this build gives the right bits on this CPU, before its speed is believed.

use super::{Row, machine};
use crate::{
    code::Code,
    frame::{Decoder, DecoderOptions, Encoder, Isa, Report, SoftOutput, Status},
    simulate::{Channel, FrameSet},
};
use anyhow::Result;
use qcpolar_kernels::Llr;

/// Codes with rows of 4 to 256 lanes, since those take different kernels. Each has the CRC-32 of
/// the first release's codewords for [`Subject::digest`], and an Eb/N0 at its waterfall.
const CODES: [(&str, u32, f64); 6] = [
    ("r12-1k-v2", 0x0ef5785b, 1.9),
    ("r12-4k", 0x8a1495c3, 1.4),
    ("r12-4k-v2", 0xb6a47d08, 1.3),
    ("r12-64k-v2", 0x92c6199b, 0.9),
    ("r34-64k-v2", 0x8b0e4290, 2.2),
    ("paper-n4", 0x4551f5a5, 3.0),
];

/// In dB from the waterfall: frames that must decode, that may, and that are lost.
const MARGINS_DB: [f64; 3] = [5.0, 0.0, -1.0];
/// The bits at each margin.
const BITS: usize = 1 << 14;
/// It bounds the time that the scalar back end spends on lost frames.
const ITERATIONS: usize = 12;

/// What is checked. A test puts a faulty part in its place.
struct Subject {
    box_plus: fn(i8, i8) -> i8,
    digest: fn(&Code) -> Result<u32>,
    decode: fn(&Code, Isa, &[i8]) -> Result<Decoded>,
}

const THIS_BUILD: Subject = Subject { box_plus: Llr::box_plus, digest, decode };

/// Frames decoded one at a time, and then again as a batch.
struct Decoded {
    payloads: Vec<u8>,
    reports: Vec<Report>,
    /// Of the single frames. It shows a wrong message that the decisions survive.
    soft: Vec<i8>,
}

/// The scorecard's `self_check`.
pub(super) fn run() -> Result<Row> {
    check(&THIS_BUILD, &CODES)
}

fn check(subject: &Subject, codes: &[(&str, u32, f64)]) -> Result<Row> {
    let (mut checks, mut failures) = (0, Vec::new());
    let mut expect = |holds: bool, failure: String| {
        checks += 1;
        failures.extend((!holds).then_some(failure));
    };
    expect(follows_formula(subject.box_plus), "the box-plus is off its formula".into());
    for &(name, digest, waterfall_db) in codes {
        let code = Code::named(name)?;
        expect((subject.digest)(&code)? == digest, format!("{name}: the codewords are wrong"));

        let count = BITS.div_ceil(code.transmitted_bits());
        let sets = MARGINS_DB.map(|margin| {
            FrameSet::<i8>::new(&code, &Channel::awgn(waterfall_db + margin, code.rate()), count, 1)
        });
        let (llrs, easy) = (sets.each_ref().map(|set| set.frames(0, count).0).concat(), &sets[0]);
        let mut scalar = None;
        for isa in machine::isas() {
            let ours = (subject.decode)(&code, isa, &llrs)?;
            let are_right = ours.payloads.starts_with(easy.frames(0, count).1)
                && ours.reports[..count].iter().all(Report::is_ok);
            expect(are_right, format!("{name} on {isa}: an easy frame is lost"));
            match &scalar {
                Some(scalar) => {
                    let part = ours.difference(scalar);
                    let text = part.unwrap_or_default();
                    expect(part.is_none(), format!("{name} on {isa}: {text} differ from scalar"));
                }
                None => scalar = Some(ours),
            }
        }
    }
    Ok(Row::default()
        .with("ok", failures.is_empty())
        .with("checks", checks)
        .with("isas", machine::isas().into_iter().map(Isa::name).collect::<Vec<_>>())
        .with("failures", failures))
}

impl Decoded {
    fn difference(&self, other: &Self) -> Option<&'static str> {
        let outcomes = |decoded: &Self| -> Vec<(Status, u32, u32)> {
            decoded.reports.iter().map(|it| (it.status, it.iterations, it.corrected_bits)).collect()
        };
        let parts = [
            ("the payloads", self.payloads == other.payloads),
            ("the reports", outcomes(self) == outcomes(other)),
            ("the soft outputs", self.soft == other.soft),
        ];
        parts.into_iter().find(|&(_, is_same)| !is_same).map(|(name, _)| name)
    }
}

/// Whether each result is within a step of `ln((1 + e^(a + b)) / (e^a + e^b))`.
fn follows_formula(box_plus: fn(i8, i8) -> i8) -> bool {
    let unit = f64::from(<i8 as Llr>::UNIT);
    // At the top of the range a value stands for certainty, and not for its LLR.
    let values = || -120..=120;
    values().all(|a: i8| {
        values().all(|b: i8| {
            let (x, y) = ((f64::from(a) / unit).exp(), (f64::from(b) / unit).exp());
            (unit * ((1.0 + x * y) / (x + y)).ln() - f64::from(box_plus(a, b))).abs() < 1.0
        })
    })
}

fn digest(code: &Code) -> Result<u32> {
    const FRAMES: usize = 16;
    let mut state = 1u32;
    let mut byte = || {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (state >> 24) as u8
    };
    let payloads: Vec<u8> = (0..FRAMES * code.payload_bytes()).map(|_| byte()).collect();
    let mut codewords = vec![0; FRAMES * code.transmitted_bytes()];
    Encoder::new(code).encode_batch(&payloads, &mut codewords)?;
    Ok(crc32fast::hash(&codewords))
}

fn decode(code: &Code, isa: Isa, llrs: &[i8]) -> Result<Decoded> {
    let (bits, bytes) = (code.transmitted_bits(), code.payload_bytes());
    let frames = llrs.len() / bits;
    let mut payloads = vec![0; 2 * frames * bytes];
    let (mut reports, mut soft) = (vec![Report::default(); 2 * frames], vec![0; llrs.len()]);
    let options = DecoderOptions { isa, max_iterations: ITERATIONS, ..DecoderOptions::default() };
    let mut decoder = Decoder::new(code, &options)?;
    for (frame, (llrs, soft)) in llrs.chunks(bits).zip(soft.chunks_mut(bits)).enumerate() {
        reports[frame] = decoder.decode(llrs, &mut payloads[frame * bytes..][..bytes])?;
        decoder.soft_output(SoftOutput::Posterior, soft)?;
    }
    let mut decoder = Decoder::new(code, &DecoderOptions { batch: true, ..options })?;
    decoder.decode_batch(llrs, &mut payloads[frames * bytes..], &mut reports[frames..])?;
    Ok(Decoded { payloads, reports, soft })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn failures(subject: Subject) -> Vec<String> {
        let result = check(&subject, &CODES[..1]).unwrap();
        assert_eq!(result.get("ok"), result.texts("failures").is_empty());
        result.texts("failures").into_iter().map(String::from).collect()
    }

    #[test]
    fn a_wrong_formula_or_codeword_fails() {
        assert!(failures(THIS_BUILD).is_empty());
        let min_sum = |a: i8, b: i8| a.signum() * b.signum() * a.abs().min(b.abs());
        assert_eq!(
            failures(Subject { box_plus: min_sum, ..THIS_BUILD }),
            ["the box-plus is off its formula"]
        );
        let other_code = |_: &Code| digest(&Code::named("r12-1k")?);
        assert_eq!(
            failures(Subject { digest: other_code, ..THIS_BUILD }),
            ["r12-1k-v2: the codewords are wrong"]
        );
    }

    #[test]
    fn a_back_end_that_misreads_one_value_fails_though_it_decodes() {
        let misreading = |code: &Code, isa, llrs: &[i8]| {
            let mut llrs = llrs.to_vec();
            if isa == Isa::Portable {
                llrs[100] = -llrs[100];
            }
            decode(code, isa, &llrs)
        };
        let failures = failures(Subject { decode: misreading, ..THIS_BUILD });
        assert!(
            matches!(&failures[..], [only] if only.contains("on portable") && only.contains("differ")),
            "{failures:?}"
        );
    }

    #[test]
    fn back_ends_that_are_all_wrong_alike_fail() {
        let inverting = |code: &Code, isa, llrs: &[i8]| {
            decode(code, isa, &llrs.iter().map(|llr| -llr).collect::<Vec<_>>())
        };
        let failures = failures(Subject { decode: inverting, ..THIS_BUILD });
        assert_eq!(failures.len(), machine::isas().len());
        assert_eq!(failures[0], "r12-1k-v2 on scalar: an easy frame is lost");
    }
}
