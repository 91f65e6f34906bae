//! What to tell the user about a failed frame, in terms of the command's flags.

use super::formats::{NumberType, Samples};
use crate::{Code, DecoderOptions, Diagnosis, frame::share};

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
        (Some(NumberType::F32), "f32")
    } else if is_float(8) && varies(8) {
        (Some(NumberType::F64), "f64")
    } else if share(top_bytes(2), |top| matches!(top, 0 | 0xFF)) > 0.95
        && share(bytes, |byte| !matches!(byte, 0 | 0xFF)) > 0.3
    {
        (Some(NumberType::I16), "i16")
    } else if share(bytes, |&byte| (byte as i8).unsigned_abs() < 48) > 0.95
        && share(bytes, |&byte| byte != 0) > 0.6
    {
        (Some(NumberType::I8), "i8")
    } else if share(bytes, |byte| byte.abs_diff(127) < 48) > 0.95
        && share(bytes, |&byte| byte != 127 && byte != 129) > 0.6
    {
        (Some(NumberType::U8), "u8")
    } else {
        return None;
    };
    (kind != Some(samples.kind) && !samples.big_endian)
        .then(|| format!("the sample type looks wrong; try --llr {name}"))
}

/// Why a frame of LLRs with these stored `bytes` may have failed.
pub(super) fn about_llrs(
    bytes: &[u8],
    samples: Samples,
    code: &Code,
    options: &DecoderOptions,
) -> Option<String> {
    const STATE_IT: &str = "state their scale with --llr-scale, or use --llr-scale auto";
    let mut values = Vec::new();
    samples.convert(bytes, &mut values);
    let diagnosis = if samples.is_native(NumberType::U8) {
        Diagnosis::of_llrs(code, options, bytes)
    } else {
        Diagnosis::of_llrs(code, options, &values)
    };
    if diagnosis != Some(Diagnosis::HardBits)
        && let Some(hint) = sample_type(bytes, samples)
    {
        return Some(hint);
    }
    Some(match diagnosis? {
        Diagnosis::HardBits => "the values are all 0 or 1, so they look like hard bits and not LLRs; read them with --hard-bits".into(),
        Diagnosis::ComplexBpsk if samples.kind == NumberType::F32 && !samples.skips_imaginary => {
            "every second value is weak, so they look like I and Q of BPSK; try --llr cf32 --modulation bpsk".into()
        }
        Diagnosis::Garbled => format!("{}; see --llr", Diagnosis::Garbled),
        Diagnosis::InvertedSign(sign) => format!("the sign looks inverted: the frame decodes with --llr-sign {sign}"),
        Diagnosis::Saturated => format!("most LLRs are saturated; {STATE_IT}"),
        Diagnosis::NearlyZero => format!("most LLRs are nearly zero; {STATE_IT}"),
        Diagnosis::WrongScale => "the scale looks wrong: the frame decodes with --llr-scale auto".into(),
        other => about_values(other, "LLRs"),
    })
}

/// The library's words, with the right name for the values.
pub(super) fn about_values(diagnosis: Diagnosis, name: &str) -> String {
    diagnosis.to_string().replace("values", name)
}

/// Whether a hint blames the scale.
pub(super) fn is_about_scale(hint: &str) -> bool {
    hint.contains("scale")
}
