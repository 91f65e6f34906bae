//! Whole frames, encoded a bit at a time from `docs/algorithm.md` and the code's file.

use crate::support::*;
use proptest::prelude::{any, proptest};
use qcpolar::Code;
use toml::de::{DeTable, DeValue};

struct Generator(u64);

impl Generator {
    fn draw(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E3779B97F4A7C15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58476D1CE4E5B9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94D049BB133111EB);
        z ^ (z >> 31)
    }

    fn shuffle(&mut self, mut list: Vec<usize>) -> Vec<usize> {
        for i in (1..list.len()).rev() {
            list.swap(i, (self.draw() % (i as u64 + 1)) as usize);
        }
        list
    }
}

fn crc32(bytes: &[u8]) -> u32 {
    let step = |crc: u32, _| crc >> 1 ^ if crc & 1 == 1 { 0xEDB8_8320 } else { 0 };
    !bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step))
}

/// Highest power first.
fn bch_generator(m: usize, t: usize) -> Vec<bool> {
    let times_x = |a: u32, modulus: u32| if a >> (m - 1) == 1 { a << 1 ^ modulus } else { a << 1 };
    let is_primitive = |&modulus: &u32| {
        let mut powers = std::iter::successors(Some(2), |&a| Some(times_x(a, modulus)));
        powers.position(|power| power == 1) == Some((1 << m) - 2)
    };
    let modulus = ((1 << m) + 1..).step_by(2).find(is_primitive).unwrap();
    let times = |a: u32, b: u32| {
        (0..m).rev().fold(0, |sum, bit| times_x(sum, modulus) ^ (a * (b >> bit & 1)))
    };
    let mut product = vec![1];
    for j in (1..2 * t).step_by(2) {
        let mut root = (0..j).fold(1, |power, _| times_x(power, modulus));
        for _ in 0..m {
            product.push(0);
            (1..product.len()).rev().for_each(|i| product[i] ^= times(product[i - 1], root));
            root = times(root, root);
        }
    }
    product.into_iter().map(|term| term == 1).collect()
}

fn bch_parity(data: &[bool], t: usize) -> Vec<bool> {
    let m = (1..).find(|m| (1 << m) > data.len() + m * t).unwrap();
    let generator = bch_generator(m, t);
    let mut terms = [data, &vec![false; m * t]].concat();
    for top in 0..data.len() {
        if terms[top] {
            terms[top..].iter_mut().zip(&generator).for_each(|(term, by)| *term ^= by);
        }
    }
    terms.split_off(data.len())
}

struct File<'a>(DeTable<'a>);

impl<'a> File<'a> {
    fn parse(text: &'a str) -> Self {
        Self(DeTable::parse(text).unwrap().into_inner())
    }

    fn value(&self, key: &str) -> Option<&DeValue<'a>> {
        self.0.get(key).map(|value| value.get_ref())
    }

    fn count(&self, key: &str) -> usize {
        self.value(key).map_or(0, integer) as usize
    }

    fn flag(&self, key: &str) -> bool {
        self.value(key).is_some_and(|value| value.as_bool().unwrap())
    }

    fn spec(&self) -> Spec {
        let stage = |shifts: &DeValue| -> Vec<i64> {
            shifts.as_array().unwrap().iter().map(|shift| integer(shift.get_ref())).collect()
        };
        let stages = self.value("shifts").unwrap().as_array().unwrap().iter();
        let frozen = self.value("frozen").unwrap().as_str().unwrap();
        Spec {
            stages: self.count("stages"),
            lifting: self.count("lifting"),
            frozen: frozen.chars().map(|flag| flag == '1').collect(),
            shifts: stages.map(|shifts| stage(shifts.get_ref())).collect(),
            natural_order: self.flag("natural_order"),
            systematic: false,
        }
    }
}

fn integer(value: &DeValue) -> i64 {
    value.as_integer().unwrap().as_str().parse().unwrap()
}

/// The bits of the codeword in the order of the interleaver.
fn interleaved(stages: usize, q: usize, is_sent: impl Fn(usize) -> bool) -> Vec<usize> {
    let p = 16.min(1 << stages);
    let (groups, mut generator) = ((1 << stages) / p, Generator(2));
    let (whole, others): (Vec<_>, Vec<_>) =
        (0..1 << stages).partition(|row| (0..q).all(|lane| is_sent(row * q + lane)));
    let rows = [generator.shuffle(whole), others].concat();
    let rank = generator.shuffle((0..q).collect());
    let lanes: Vec<_> = (0..groups).map(|_| generator.shuffle((0..q).collect())).collect();
    let mut order = Vec::new();
    for (c, k) in (0..q).flat_map(|c| (0..groups).map(move |k| (c, k))) {
        let g = k ^ (1701 * c % groups);
        let lane = lanes[g][c];
        order.extend((0..p).map(|j| rows[p * g + (j ^ (1701 * rank[lane] % p))] * q + lane));
    }
    order
}

/// For each transmitted bit, its index in the codeword after the punctured bits.
pub fn order_of_transmission(text: &str) -> Vec<usize> {
    let file = File::parse(text);
    let (stages, q) = (file.count("stages"), file.count("lifting"));
    let sent = file.count("punctured")..(q << stages) - file.count("shortened");
    let order = match file.flag("interleaved") {
        true => interleaved(stages, q, |bit| sent.contains(&bit)),
        false => (0..q << stages).collect(),
    };
    order.into_iter().filter(|bit| sent.contains(bit)).map(|bit| bit - sent.start).collect()
}

fn encode(text: &str, payload: &[u8]) -> Vec<bool> {
    let file = File::parse(text);
    let spec = file.spec();
    let mut message = unpack(payload, 8 * payload.len());
    if file.count("payload_bytes") > 0 {
        message.extend(unpack(&crc32(payload).to_be_bytes(), 32));
        message.extend(bch_parity(&message, file.count("bch_errors")));
    }
    message.resize(spec.message_bits(), false);
    if file.flag("scrambled") {
        let mut generator = Generator(1);
        for bits in message.chunks_mut(64) {
            let draw = generator.draw();
            bits.iter_mut().enumerate().for_each(|(i, bit)| *bit ^= draw >> (63 - i) & 1 == 1);
        }
    }
    let codeword = spec.encode(&message);
    let unpunctured = &codeword[file.count("punctured")..];
    order_of_transmission(text).into_iter().map(|bit| unpunctured[bit]).collect()
}

fn assert_follows_the_docs(file: &str, rng: &mut Rng) {
    let frame = Frames::random(&Code::from_toml(file).unwrap(), 1, rng);
    assert!(frame.sent == encode(file, &frame.payloads), "{}", &file[..file.len().min(400)]);
}

#[test]
fn the_generator_starts_as_the_docs_say() {
    assert_eq!(Generator(1).draw(), 0x910A_2DEC_8902_5CC1);
}

#[test]
fn the_catalog_follows_the_docs() {
    for name in Code::catalog() {
        assert_follows_the_docs(&Code::named(name).unwrap().to_toml(), &mut rng(1));
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_code_follows_the_docs(seed in any::<u64>()) {
        let rng = &mut rng(seed);
        let file = crate::interleaver::random_file(rng);
        let keys = format!("scrambled = {}\ninterleaved = {}\n", file.contains("crc") && rng.random(), rng.random_bool(0.8));
        assert_follows_the_docs(&(file + &keys), rng);
    }
}
