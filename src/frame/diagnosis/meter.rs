//! What a decoded frame shows of its channel.

use crate::{
    bits,
    decode::InputSample,
    frame::{Encoder, Report},
};
use qcpolar_kernels::Backend;

const LANES: usize = 64;
/// A larger LLR is a known bit or an impulse, and says nothing of the noise.
const LARGEST_LLR: f32 = 1e4;
const SNR_LIMIT_DB: f32 = 60.0;

pub(in crate::frame) struct Meter {
    encoder: Encoder,
    codeword: Vec<u8>,
}

/// Sums over the LLRs, each turned so that positive agrees with the codeword.
struct Moments {
    count: f64,
    wrong: f64,
    first: f64,
    second: f64,
    fourth: f64,
}

impl Meter {
    pub fn new(encoder: Encoder) -> Self {
        Self { codeword: vec![0; encoder.code().transmitted_bytes()], encoder }
    }

    /// Fills in the report. `sign` is that of an LLR for bit 0.
    pub fn measure<S: InputSample>(
        &mut self,
        llrs: &[S],
        sign: f32,
        payload: &[u8],
        report: &mut Report,
    ) {
        let is_known = report.is_ok() && self.encoder.encode(payload, &mut self.codeword).is_ok();
        let Moments { count, wrong, first, second, fourth } = Backend::widest().vectorized(
            #[inline(always)]
            || moments(llrs, sign / report.llr_scale, &self.codeword),
        );
        let power = second / count;
        // Without the codeword, the fourth moment tells ±1 from Gaussian noise.
        let blind = (1.5 * power * power - 0.5 * fourth / count).max(0.0).sqrt();
        let signal = if is_known { (first / count).powi(2) } else { blind };
        let snr_db = 10.0 * libm::log10(signal / (2.0 * (power - signal).max(0.0))) as f32;
        report.snr_db = (!snr_db.is_nan()).then(|| snr_db.clamp(-SNR_LIMIT_DB, SNR_LIMIT_DB));
        report.channel_errors = is_known.then_some(wrong as u32);
    }
}

#[inline(always)]
fn moments<S: InputSample>(llrs: &[S], gain: f32, codeword: &[u8]) -> Moments {
    /// Sums of more vectors would lose digits as `f32`.
    const RUN: usize = 64 * LANES;
    let mut totals = [0.0; 5];
    for (llrs, codeword) in llrs.chunks(RUN).zip(codeword.chunks(RUN / 8)) {
        let mut sums = [[0.0f32; LANES]; 5];
        for (llrs, bytes) in llrs.chunks(LANES).zip(codeword.chunks(LANES / 8)) {
            let (mut values, mut word) = ([f32::NAN; LANES], [0]);
            values.iter_mut().zip(llrs).for_each(|(value, llr)| *value = llr.value() * gain);
            bits::load_words(bytes, &mut word);
            let ones = bits::spread(word[0]);
            for lane in 0..LANES {
                let llr = if ones[lane] == 0 { values[lane] } else { -values[lane] };
                let is_usual = llr.abs() < LARGEST_LLR;
                let usual = if is_usual { llr } else { 0.0 };
                sums[0][lane] += f32::from(u8::from(is_usual));
                sums[1][lane] += f32::from(u8::from(llr < 0.0));
                sums[2][lane] += usual;
                sums[3][lane] += usual * usual;
                sums[4][lane] += usual * usual * (usual * usual);
            }
        }
        for (total, lanes) in totals.iter_mut().zip(sums) {
            *total += lanes.into_iter().map(f64::from).sum::<f64>();
        }
    }
    let [count, wrong, first, second, fourth] = totals;
    Moments { count, wrong, first, second, fourth }
}
