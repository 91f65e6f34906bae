//! What the input shows about why a frame failed.

use super::formats::{Kind, Samples};
use crate::{Code, Decoder, DecoderOptions, LlrSign, Scale};

/// With fewer values, any pattern may be chance.
const ENOUGH_VALUES: usize = 16;

pub(super) const HARD_BITS: &str = "the values are all 0 or 1, so they look like hard bits and not LLRs; read them with --hard-bits";

fn share<T>(values: impl IntoIterator<Item = T>, holds: impl Fn(T) -> bool) -> f64 {
    let (count, holding) = values
        .into_iter()
        .fold((0, 0), |(count, holding), value| (count + 1, holding + usize::from(holds(value))));
    if count < ENOUGH_VALUES { 0.0 } else { holding as f64 / count as f64 }
}

/// Such a frame would decode to zeros, and look converged.
pub(super) fn are_hard_bits<S: Copy + Into<f32>>(values: &[S]) -> bool {
    let is = |value: &S, bit: f32| (*value).into() == bit;
    values.iter().all(|value| is(value, 0.0) || is(value, 1.0))
        && values.len() >= ENOUGH_VALUES / 2
        && [0.0, 1.0].iter().all(|&bit| values.iter().any(|value| is(value, bit)))
}

/// Says so if the bytes look like another type than they are read as.
pub(super) fn sample_type(bytes: &[u8], samples: Samples) -> Option<String> {
    let top_bytes = |size: usize| bytes.chunks_exact(size).map(move |number| number[size - 1]);
    // The top byte of a float holds its exponent, which for an LLR hardly varies.
    let is_float = |size| share(top_bytes(size), |top| (0x3A..=0x45).contains(&(top & 0x7F))) > 0.9;
    let varies = |size: usize| {
        share(bytes.chunks_exact(size), |number| {
            !(0x3A..=0x45).contains(&(number[size / 2 - 1] & 0x7F))
        }) > 0.5
    };
    let (kind, name) = if share(bytes, |&byte| byte <= 1) == 1.0
        && bytes.contains(&1)
        && samples.kind.bytes() > 1
    {
        return Some("the bytes are all 0 or 1, so they look like hard bits; read them with --llr i8 --hard-bits".into());
    } else if share(bytes, |byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace()) == 1.0
        && share(bytes, u8::is_ascii_digit) > 0.3
    {
        (None, "text")
    } else if is_float(4) && varies(4) {
        (Some(Kind::F32), "f32")
    } else if is_float(8) && varies(8) {
        (Some(Kind::F64), "f64")
    } else if share(top_bytes(2), |top| matches!(top, 0 | 0xFF)) > 0.95
        && share(bytes, |byte| !matches!(byte, 0 | 0xFF)) > 0.3
    {
        (Some(Kind::I16), "i16")
    } else if share(bytes, |&byte| (byte as i8).unsigned_abs() < 48) > 0.95
        && share(bytes, |&byte| byte != 0) > 0.6
    {
        (Some(Kind::I8), "i8")
    } else if share(bytes, |byte| byte.abs_diff(127) < 48) > 0.95
        && share(bytes, |&byte| byte != 127 && byte != 129) > 0.6
    {
        (Some(Kind::U8), "u8")
    } else {
        return None;
    };
    (kind != Some(samples.kind) && !samples.big_endian)
        .then(|| format!("the sample type looks wrong; try --llr {name}"))
}

/// Why a frame with these stored `bytes` may have failed.
pub(super) fn explain(
    bytes: &[u8],
    samples: Samples,
    code: &Code,
    options: &DecoderOptions,
) -> Option<String> {
    let mut values = Vec::new();
    samples.convert(bytes, &mut values);
    if let Some(hint) = sample_type(bytes, samples) {
        return Some(hint);
    }
    if !samples.skips_imaginary && are_complex_bpsk(&values) {
        let remedy = if samples.kind == Kind::F32 {
            "try --llr cf32 --modulation bpsk"
        } else {
            "keep I alone"
        };
        return Some(format!(
            "every second value is weak, so they look like I and Q of BPSK; {remedy}"
        ));
    }
    if share(&values, |value| {
        value.is_nan()
            || (value.is_finite() && *value != 0.0 && !(1e-9..1e9).contains(&value.abs()))
    }) > 0.25
        && burst(&values, "LLRs").is_none()
    {
        return Some(
            "many values are NaN, huge or tiny, so the sample type looks wrong; see --llr".into(),
        );
    }
    if values.iter().all(|&value| value == 0.0) {
        return Some("all LLRs are zero, which says nothing of the bits".into());
    }
    if share(&values, |&value| value >= 0.0) == 1.0 || share(&values, |&value| value <= 0.0) == 1.0
    {
        return Some(
            "all LLRs have the same sign; they may be magnitudes, probabilities or offset binary"
                .into(),
        );
    }

    let decodes_with = |llr_sign, llr_scale| {
        let options =
            DecoderOptions { llr_sign, llr_scale, deadline: None, batch: false, ..options.clone() };
        let report = Decoder::new(code, &options)
            .and_then(|mut decoder| decoder.decode(&values, &mut vec![0; code.payload_bytes()]));
        report.is_ok_and(|report| report.is_ok())
    };
    let (opposite, flag) = match options.llr_sign {
        LlrSign::PositiveIsZero => (LlrSign::PositiveIsOne, "positive-is-one"),
        LlrSign::PositiveIsOne => (LlrSign::PositiveIsZero, "positive-is-zero"),
    };
    // The complement of a codeword is one too, so only a CRC can tell the sign.
    if code.has_crc()
        && [options.llr_scale, Scale::Auto].into_iter().any(|scale| decodes_with(opposite, scale))
    {
        return Some(format!("the sign looks inverted: the frame decodes with --llr-sign {flag}"));
    }
    let is_stated = options.llr_scale != Scale::Auto;
    let is_scale_wrong = is_stated && decodes_with(options.llr_sign, Scale::Auto);
    if !is_scale_wrong
        && let Some(hint) = burst(&values, "LLRs").or_else(|| erasures(&values, code))
    {
        return Some(hint);
    }
    let Scale::Stated(scale) = options.llr_scale else { return None };
    // Large values alone prove nothing, because a strong signal has them too.
    let is_clipped =
        samples.kind.bytes() == 1 && share(&values, |value| value.abs() >= 127.0) > 0.5;
    let are_large = share(&values, |value| value.is_finite() && value.abs() >= 16.0 * scale) > 0.5;
    if is_clipped || are_large && is_scale_wrong {
        Some(
            "most LLRs are saturated; state their scale with --llr-scale, or use --llr-scale auto"
                .into(),
        )
    } else if share(&values, |value| value.abs() < 0.5 * scale) > 0.5 {
        Some("most LLRs are nearly zero; state their scale with --llr-scale, or use --llr-scale auto".into())
    } else {
        is_scale_wrong
            .then(|| "the scale looks wrong: the frame decodes with --llr-scale auto".into())
    }
}

/// Whether a hint blames the scale.
pub(super) fn is_about_scale(hint: &str) -> bool {
    hint.contains("scale")
}

/// Whether the first of each pair is the larger far more often than chance would have it.
fn are_complex_bpsk(values: &[f32]) -> bool {
    let pairs = values.as_chunks::<2>().0;
    let least = 0.5 + 2.5 / (pairs.len() as f64).sqrt();
    // The bits of 16-QAM also differ in strength, but not with a period of 2.
    (0..2)
        .all(|first| share(pairs.iter().skip(first).step_by(2), |[i, q]| i.abs() > q.abs()) > least)
}

/// Says so if no code of this rate could fill in the erased bits.
fn erasures(values: &[f32], code: &Code) -> Option<String> {
    let erased = share(values, |&value| value == 0.0 || value.is_nan());
    // Integers that were rounded to zero are a matter of the scale.
    let are_rounded = share(values, |value| value.abs() <= 1.0) > 0.9;
    (erased > 1.0 - code.rate() && !are_rounded).then(|| {
        let (erased, parity) = (100.0 * erased, 100.0 * (1.0 - code.rate()));
        format!("{erased:.0}% of the LLRs are zero, and the code has {parity:.0}% of parity")
    })
}

/// Names the longest stretch in which nearly all values are erased or faded.
pub(super) fn burst(values: &[f32], kind: &str) -> Option<String> {
    let mut magnitudes: Vec<f32> = values.iter().map(|value| value.abs()).collect();
    magnitudes.retain(|&magnitude| magnitude > 0.0);
    magnitudes.sort_unstable_by(f32::total_cmp);
    let strong = magnitudes.get(magnitudes.len() * 3 / 4)?;
    // Any other value costs so much that chance makes no long stretch.
    let score = |value: f32| if value.abs() > strong.min(f32::MAX) / 16.0 { -8 } else { 1 };
    let (mut best, mut stretch, mut sum, mut start) = (0, 0..0, 0i64, 0);
    for (index, &value) in values.iter().enumerate() {
        sum += score(value);
        if sum <= 0 {
            (sum, start) = (0, index + 1);
        } else if sum > best {
            (best, stretch) = (sum, start..index + 1);
        }
    }
    (best as usize >= (values.len() / 200).max(64)).then(|| {
        format!(
            "a burst of {} {kind} from position {} on is erased or faded",
            stretch.len(),
            stretch.start
        )
    })
}
