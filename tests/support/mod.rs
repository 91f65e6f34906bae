//! Codes, frames and noise for the tests, written from the definition and not from the library.
#![allow(dead_code)]

pub mod qam;

use proptest::test_runner::{Config, RngSeed};
use qcpolar::{Code, Decoder, DecoderOptions, Encoder, Report, Sample};
pub use rand::RngExt;
use rand::SeedableRng;
use rand_distr::StandardNormal;

pub type Rng = rand_xoshiro::Xoshiro256PlusPlus;

pub fn rng(seed: u64) -> Rng {
    Rng::seed_from_u64(seed)
}

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    }
}

/// The default options, with a change.
pub fn options(change: impl FnOnce(&mut DecoderOptions)) -> DecoderOptions {
    let mut options = DecoderOptions::default();
    change(&mut options);
    options
}

#[derive(Clone, Debug)]
pub struct Spec {
    pub stages: usize,
    pub lifting: usize,
    pub frozen: Vec<bool>,
    pub shifts: Vec<Vec<i64>>,
    pub natural_order: bool,
    pub systematic: bool,
}

impl Spec {
    /// Any frozen set and any pruning, often extreme.
    pub fn random(rng: &mut Rng, most_stages: usize, liftings: &[usize]) -> Self {
        let (stages, lifting) =
            (rng.random_range(1..=most_stages), liftings[rng.random_range(0..liftings.len())]);
        let share = [0.0, 0.3, 0.5, 0.5, 0.8][rng.random_range(0..5)];
        let mut frozen: Vec<bool> = (0..1 << stages).map(|_| rng.random_bool(share)).collect();
        frozen[rng.random_range(0..1 << stages)] = false;
        let stage = |rng: &mut Rng| {
            let pruned = [0.0, 0.0, 0.0, 0.2, 0.2, 1.0][rng.random_range(0..6)];
            let shift =
                |_| if rng.random_bool(pruned) { -1 } else { rng.random_range(0..lifting as i64) };
            (0..1 << (stages - 1)).map(shift).collect()
        };
        let shifts = (0..stages).map(|_| stage(rng)).collect();
        Self {
            stages,
            lifting,
            frozen,
            shifts,
            natural_order: rng.random_bool(0.25),
            systematic: false,
        }
    }

    pub fn toml(&self) -> String {
        let Self { stages, lifting, shifts, natural_order, systematic, .. } = self;
        let frozen: String =
            self.frozen.iter().map(|&frozen| if frozen { '1' } else { '0' }).collect();
        format!(
            "format = 1\nstages = {stages}\nlifting = {lifting}\nfrozen = \"{frozen}\"\nshifts = {shifts:?}\n\
             natural_order = {natural_order}\nsystematic = {systematic}\n"
        )
    }

    pub fn code(&self) -> Code {
        Code::from_toml(self.toml()).unwrap()
    }

    /// The top row, the bottom row and the shift of each unpruned unit, in the order of encoding.
    pub fn units(&self) -> Vec<(usize, usize, usize)> {
        let mut units = Vec::new();
        for (stage, shifts) in self.shifts.iter().enumerate() {
            let stride = 1 << if self.natural_order { stage } else { self.stages - 1 - stage };
            for (unit, &shift) in shifts.iter().enumerate().filter(|(_, shift)| **shift >= 0) {
                let top = unit / stride * 2 * stride + unit % stride;
                units.push((top, top + stride, shift as usize));
            }
        }
        units
    }

    /// Without regard to `systematic`.
    pub fn encode(&self, message: &[bool]) -> Vec<bool> {
        let (q, mut message) = (self.lifting, message.iter());
        let mut word: Vec<bool> = (0..q << self.stages)
            .map(|bit| !self.frozen[bit / q] && *message.next().unwrap())
            .collect();
        for (top, bottom, shift) in self.units() {
            (0..q).for_each(|lane| word[top * q + lane] ^= word[bottom * q + (lane + shift) % q]);
        }
        word
    }

    pub fn message_bits(&self) -> usize {
        self.frozen.iter().filter(|&&frozen| !frozen).count() * self.lifting
    }

    /// Every message, for a tiny code.
    pub fn messages(&self) -> impl Iterator<Item = Vec<bool>> {
        let bits = self.message_bits();
        (0..1u32 << bits).map(move |number| (0..bits).map(|bit| number >> bit & 1 == 1).collect())
    }
}

pub fn pack(bits: &[bool]) -> Vec<u8> {
    bits.chunks(8)
        .map(|byte| byte.iter().enumerate().map(|(i, &bit)| u8::from(bit) << (7 - i)).sum())
        .collect()
}

pub fn unpack(bytes: &[u8], count: usize) -> Vec<bool> {
    (0..count).map(|bit| bytes[bit / 8] >> (7 - bit % 8) & 1 == 1).collect()
}

/// Random payloads and their codewords, back to back.
pub struct Frames {
    pub payloads: Vec<u8>,
    pub sent: Vec<bool>,
    rate: f32,
}

impl Frames {
    pub fn random(code: &Code, count: usize, rng: &mut Rng) -> Self {
        let (mut encoder, mut codeword) = (Encoder::new(code), vec![0; code.transmitted_bytes()]);
        let mut frames = Self { payloads: Vec::new(), sent: Vec::new(), rate: code.rate() as f32 };
        for _ in 0..count {
            let payload = pack(&(0..code.payload_bits()).map(|_| rng.random()).collect::<Vec<_>>());
            encoder.encode(&payload, &mut codeword).unwrap();
            frames.payloads.extend(payload);
            frames.sent.extend(unpack(&codeword, code.transmitted_bits()));
        }
        frames
    }

    pub fn clean(&self, magnitude: f32) -> Vec<f32> {
        self.sent.iter().map(|&bit| if bit { -magnitude } else { magnitude }).collect()
    }

    /// LLRs of BPSK in Gaussian noise.
    pub fn noisy(&self, ebn0_db: f32, rng: &mut Rng) -> Vec<f32> {
        let mean = 4.0 * self.rate * 10f32.powf(ebn0_db / 10.0);
        let noise = |llr| llr + (2.0 * mean).sqrt() * rng.sample::<f32, _>(StandardNormal);
        self.clean(mean).into_iter().map(noise).collect()
    }
}

pub fn quantize(llrs: &[f32]) -> Vec<i8> {
    llrs.iter().map(|llr| (4.0 * llr).round() as i8).collect()
}

pub fn decode<S: Sample>(
    code: &Code,
    options: &DecoderOptions,
    llrs: &[S],
) -> (Vec<u8>, Vec<Report>) {
    let frames = llrs.len() / code.transmitted_bits();
    let (mut payloads, mut reports) =
        (vec![0xAA; frames * code.payload_bytes()], vec![Report::default(); frames]);
    Decoder::new(code, options).unwrap().decode_batch(llrs, &mut payloads, &mut reports).unwrap();
    (payloads, reports)
}

pub fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

/// A text file as editors and Windows save it.
pub fn resaved(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{FEFF}{text}");
    let texts = [
        marked.clone(),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.replace('\n', "\n\n"),
        format!("# saved by hand\n{text}"),
        format!("% saved by hand\n{text}"),
        format!("My title\n{text}"),
        text.trim_end().into(),
    ];
    let wide = [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
    ];
    texts.into_iter().map(String::into_bytes).chain(wide).collect()
}

/// The shared vectors: each code with its JSON.
pub fn vectors() -> Vec<(String, serde_json::Value)> {
    let cases: Vec<serde_json::Value> =
        serde_json::from_str(include_str!("../data/encoder.json")).unwrap();
    let toml = |case: &serde_json::Value| {
        let lines =
            ["stages", "lifting", "frozen", "shifts"].map(|key| format!("{key} = {}\n", case[key]));
        format!("format = 1\n{}", lines.concat())
    };
    cases.into_iter().map(|case| (toml(&case), case)).collect()
}
