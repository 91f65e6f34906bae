//! The values of a code file, read from TOML or from the packed form that the catalog is kept in.
//!
//! `build.rs` includes this file to pack the catalog. Packed, it takes a fifth of the room, and a
//! program that only names its codes links no TOML parser.

use toml::de::{DeTable, DeValue};

pub(super) type Table = Vec<(String, Value)>;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Value {
    Flag(bool),
    Integer(i64),
    Real(f64),
    Text(String),
    List(Vec<Value>),
    /// What no key of a code file takes, such as a date.
    Other,
}

pub(super) fn parse_toml(text: &str) -> Result<Table, toml::de::Error> {
    let entries = DeTable::parse(text)?.into_inner().into_iter();
    Ok(entries.map(|(key, value)| (key.into_inner().into(), convert(value.get_ref()))).collect())
}

fn convert(value: &DeValue) -> Value {
    match value {
        DeValue::Boolean(flag) => Value::Flag(*flag),
        DeValue::Integer(digits) => i64::from_str_radix(digits.as_str(), digits.radix())
            .map_or(Value::Other, Value::Integer),
        DeValue::Float(digits) => digits.as_str().parse().map_or(Value::Other, Value::Real),
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Array(list) => Value::List(list.iter().map(|it| convert(it.get_ref())).collect()),
        _ => Value::Other,
    }
}

// A packed value starts with one of these.
const FLAG: u64 = 0;
const INTEGER: u64 = 1;
const REAL: u64 = 2;
const TEXT: u64 = 3;
const LIST: u64 = 4;
const INTEGER_LIST: u64 = 5;
const KIND_BITS: u32 = 3;

/// Enough for the width of any number, from 0 to 64.
const WIDTH_BITS: u32 = 7;

/// The bits that `number` needs.
fn width_of(number: u64) -> u32 {
    u64::BITS - number.leading_zeros()
}

/// Writes a stream of bits, the lowest of each byte first.
#[derive(Default)]
#[allow(dead_code, reason = "only build.rs packs")]
pub(super) struct Packer {
    bytes: Vec<u8>,
    length: usize,
}

#[allow(dead_code, reason = "only build.rs packs")]
impl Packer {
    pub fn pack(table: &Table) -> Vec<u8> {
        let mut packer = Self::default();
        packer.number(table.len() as u64);
        for (key, value) in table {
            packer.text(key);
            packer.value(value);
        }
        packer.bytes
    }

    fn bits(&mut self, bits: u64, width: u32) {
        for place in 0..width {
            self.bytes.resize(self.length / 8 + 1, 0);
            self.bytes[self.length / 8] |= ((bits >> place & 1) as u8) << (self.length % 8);
            self.length += 1;
        }
    }

    fn number(&mut self, number: u64) {
        self.bits(width_of(number).into(), WIDTH_BITS);
        self.bits(number, width_of(number));
    }

    /// Most shifts are -1, and half the flags 0. So one bit says whether a number is the least of
    /// its list, and only the others take the bits of the widest.
    fn integers(&mut self, integers: &[i64]) {
        let least = integers.iter().copied().min().unwrap_or(0);
        let steps = || integers.iter().map(|integer| integer.abs_diff(least));
        let width = width_of(steps().max().unwrap_or(0).saturating_sub(1));
        [integers.len() as u64, least as u64, width.into()]
            .into_iter()
            .for_each(|it| self.number(it));
        for step in steps() {
            self.bits((step > 0).into(), 1);
            self.bits(step.saturating_sub(1), if step > 0 { width } else { 0 });
        }
    }

    fn text(&mut self, text: &str) {
        self.integers(&text.bytes().map(i64::from).collect::<Vec<_>>());
    }

    fn value(&mut self, value: &Value) {
        match value {
            Value::Flag(flag) => self.bits(FLAG | u64::from(*flag) << KIND_BITS, KIND_BITS + 1),
            Value::Integer(integer) => {
                self.bits(INTEGER, KIND_BITS);
                self.number(*integer as u64);
            }
            Value::Real(real) => {
                self.bits(REAL, KIND_BITS);
                self.number(real.to_bits());
            }
            Value::Text(text) => {
                self.bits(TEXT, KIND_BITS);
                self.text(text);
            }
            Value::List(list) => {
                match list.iter().map(Value::integer).collect::<Option<Vec<_>>>() {
                    Some(integers) => {
                        self.bits(INTEGER_LIST, KIND_BITS);
                        self.integers(&integers);
                    }
                    None => {
                        self.bits(LIST, KIND_BITS);
                        self.number(list.len() as u64);
                        list.iter().for_each(|element| self.value(element));
                    }
                }
            }
            Value::Other => panic!("a catalog file has a value that no key takes"),
        }
    }
}

/// Reads what [`Packer`] wrote, method for method.
pub(super) struct Unpacker<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> Unpacker<'a> {
    pub fn unpack(bytes: &'a [u8]) -> Table {
        let mut unpacker = Self { bytes, position: 0 };
        (0..unpacker.number()).map(|_| (unpacker.text(), unpacker.value())).collect()
    }

    fn bits(&mut self, width: u32) -> u64 {
        let start = self.position;
        self.position += width as usize;
        let bit = |place: usize| u64::from(self.bytes[place / 8] >> (place % 8) & 1);
        (start..self.position).rfold(0, |bits, place| bits << 1 | bit(place))
    }

    fn number(&mut self) -> u64 {
        let width = self.bits(WIDTH_BITS);
        self.bits(width as u32)
    }

    fn integers(&mut self) -> Vec<i64> {
        let (count, least, width) = (self.number(), self.number() as i64, self.number() as u32);
        let step = |_| if self.bits(1) == 1 { self.bits(width) + 1 } else { 0 };
        (0..count).map(step).map(|step| least.wrapping_add_unsigned(step)).collect()
    }

    fn text(&mut self) -> String {
        let bytes: Vec<u8> = self.integers().into_iter().map(|byte| byte as u8).collect();
        String::from_utf8_lossy(&bytes).into_owned()
    }

    fn value(&mut self) -> Value {
        match self.bits(KIND_BITS) {
            FLAG => Value::Flag(self.bits(1) == 1),
            INTEGER => Value::Integer(self.number() as i64),
            REAL => Value::Real(f64::from_bits(self.number())),
            TEXT => Value::Text(self.text()),
            LIST => Value::List((0..self.number()).map(|_| self.value()).collect()),
            INTEGER_LIST => Value::List(self.integers().into_iter().map(Value::Integer).collect()),
            _ => Value::Other,
        }
    }
}

impl Value {
    pub fn integer(&self) -> Option<i64> {
        if let Self::Integer(integer) = *self { Some(integer) } else { None }
    }
}
