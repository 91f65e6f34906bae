//! Reading and writing code files. `docs/commands.md` describes the keys.

mod value;

use super::{Definition, Framing, Graph, Route, Routes, lenient};
use crate::{error::Error, limits, text};
use std::fmt::Debug;
use value::{Table, Unpacker, Value};

const NEWEST_FORMAT: usize = 2;
const CRC_NAME: &str = "crc32";
const KEYS: [&str; 14] = [
    "format",
    "name",
    "design",
    "stages",
    "lifting",
    "natural_order",
    "systematic",
    "punctured",
    "shortened",
    "payload_bytes",
    "crc",
    "bch_errors",
    "frozen",
    "shifts",
];
/// A file without any of these is written as format 1, which every version reads.
const FORMAT_2_KEYS: [&str; 6] =
    ["scrambled", "interleaved", "iterations", "route_block", "route_ebn0_db", "routes"];
/// The largest code has 589,824 shifts and flags, and then its routes. Counting first bounds the
/// parser's memory.
const MAX_SEPARATORS: usize = 600_000 + limits::ROUTES * limits::ROUTE_VISITS;

pub(super) fn parse(content: &[u8]) -> Result<Definition, Error> {
    if content.len() > limits::FILE_BYTES {
        return Err(Error::code("file", format!("is over {} MiB", limits::FILE_BYTES >> 20)));
    }
    let text = lenient::to_strict(&text::decode(content));
    let count = |marks: &[u8]| text.bytes().filter(|byte| marks.contains(byte)).count();
    if count(b",[{=.") > MAX_SEPARATORS || count(b"\n") > 2 * MAX_SEPARATORS {
        return Err(Error::code("file", "has more values than the largest code"));
    }
    let table = value::parse_toml(&text).map_err(|error| {
        let before = error.span().map_or(0, |span| span.start.min(text.len()));
        let line = text.as_bytes()[..before].iter().filter(|&&byte| byte == b'\n').count();
        let excerpt: String = text.lines().nth(line).unwrap_or("").chars().take(40).collect();
        let (excerpt, problem) = (excerpt.trim().escape_debug(), error.message());
        Error::code("file", format!("line {} (`{excerpt}`): {problem}", line + 1))
    })?;
    Fields(table).definition()
}

/// Reads a file of the catalog.
pub(super) fn unpack(packed: &[u8]) -> Result<Definition, Error> {
    Fields(Unpacker::unpack(packed)).definition()
}

struct Fields(Table);

impl Fields {
    fn find(&self, key: &str) -> Option<&Value> {
        self.0.iter().find(|(known, _)| known == key).map(|(_, value)| value)
    }

    fn definition(&self) -> Result<Definition, Error> {
        // A newer format may well have new keys, so its number is the more useful complaint.
        let format = self.count("format")?;
        if let Some(format) = format.filter(|format| !(1..=NEWEST_FORMAT).contains(format)) {
            let reason = format!("is {format}; this version reads 1 to {NEWEST_FORMAT}");
            return Err(Error::code("format", reason));
        }
        let known = [&KEYS[..], &FORMAT_2_KEYS].concat();
        if let Some((key, _)) = self.0.iter().find(|(key, _)| !known.contains(&key.as_str())) {
            let key = key.escape_debug().take(80).collect::<String>();
            let reason = format!("unknown key; the keys are {}", known.join(", "));
            return Err(Error::code(&key, reason));
        }
        if let Some(key) = FORMAT_2_KEYS.iter().find(|&&key| self.find(key).is_some())
            && format == Some(1)
        {
            return Err(Error::code(key, "needs `format = 2`"));
        }
        required("format", self.count("format"))?;
        let stages = required("stages", self.count("stages"))?;
        let lifting = required("lifting", self.count("lifting"))?;
        Graph::check_size(stages, lifting)?;
        let flags = "flags of 0 or 1, such as \"1100\" or [1, 1, 0, 0]";
        let graph = Graph {
            stages,
            lifting,
            natural_order: self.flag("natural_order")?,
            frozen: required("frozen", self.get("frozen", flags, frozen_flags))?,
            shifts: self.shifts()?,
        };
        Ok(Definition {
            name: self.text("name")?,
            design: self.text("design")?,
            graph,
            systematic: self.flag("systematic")?,
            punctured: self.count("punctured")?.unwrap_or(0),
            shortened: self.count("shortened")?.unwrap_or(0),
            framing: self.framing()?,
            scrambled: self.flag("scrambled")?,
            interleaved: self.flag("interleaved")?,
            iterations: self.count("iterations")?,
            routes: self.routes()?,
        })
    }

    fn routes(&self) -> Result<Option<Routes>, Error> {
        let block = |value: &Value| u16::try_from(value.integer()?).ok();
        let expected = "one list of block numbers for each route, such as [[0, 1, 0, 1], [0, 1]]";
        let routes =
            self.get("routes", expected, |value| list(value, |route| list(route, block)))?;
        let expected = "a list of numbers from -100 to 100";
        let levels = self.get("route_ebn0_db", expected, |value| list(value, millidecibels))?;
        let block_positions = self.count("route_block")?;
        if routes.is_none() && levels.is_none() && block_positions.is_none() {
            return Ok(None);
        }
        let routes = required("routes", Ok(routes))?;
        let levels = required("route_ebn0_db", Ok(levels))?;
        if levels.len() != routes.len() {
            let reason = format!("has {} values for {} routes", levels.len(), routes.len());
            return Err(Error::code("route_ebn0_db", reason));
        }
        let route = |(ebn0_millidb, blocks)| Route { ebn0_millidb, blocks };
        Ok(Some(Routes {
            block_positions: required("route_block", Ok(block_positions))?,
            list: levels.into_iter().zip(routes).map(route).collect(),
        }))
    }

    fn shifts(&self) -> Result<Vec<Vec<Option<u32>>>, Error> {
        let shift = |value: &Value| match value.integer()? {
            -1 => Some(None),
            shift => u32::try_from(shift).ok().map(Some),
        };
        let expected = "one list a stage, of whole numbers from -1 to `lifting` - 1";
        let stages = self.get("shifts", expected, |value| list(value, |stage| list(stage, shift)));
        required("shifts", stages)
    }

    fn framing(&self) -> Result<Option<Framing>, Error> {
        let (crc, bch_errors) = (self.text("crc")?, self.count("bch_errors")?);
        let payload_bytes = self.count("payload_bytes")?;
        if crc.is_none() && bch_errors.is_none() && payload_bytes.is_none() {
            return Ok(None);
        }
        if required("crc", Ok(crc))? != CRC_NAME {
            return Err(Error::code("crc", format!("must be \"{CRC_NAME}\"")));
        }
        let payload_bytes = required("payload_bytes", Ok(payload_bytes))?;
        Ok(Some(Framing { payload_bytes, bch_errors: bch_errors.unwrap_or(0) }))
    }

    fn get<T>(
        &self,
        key: &str,
        expected: &str,
        read: impl Fn(&Value) -> Option<T>,
    ) -> Result<Option<T>, Error> {
        let refusal = || Error::code(key, format!("must be {expected}"));
        self.find(key).map(|value| read(value).ok_or_else(refusal)).transpose()
    }

    fn count(&self, key: &str) -> Result<Option<usize>, Error> {
        self.get(key, "a whole number that is not negative", |value| {
            value.integer()?.try_into().ok()
        })
    }

    fn flag(&self, key: &str) -> Result<bool, Error> {
        Ok(self
            .get(key, "true or false", |value| match *value {
                Value::Flag(flag) => Some(flag),
                _ => None,
            })?
            .unwrap_or(false))
    }

    fn text(&self, key: &str) -> Result<Option<String>, Error> {
        self.get(key, "a string", |value| match value {
            Value::Text(text) => Some(text.clone()),
            _ => None,
        })
    }
}

fn required<T>(key: &str, value: Result<Option<T>, Error>) -> Result<T, Error> {
    value?.ok_or_else(|| Error::code(key, "is missing"))
}

fn millidecibels(value: &Value) -> Option<i32> {
    let decibels = if let Value::Real(real) = *value { real } else { value.integer()? as f64 };
    (decibels.abs() <= 100.0).then(|| (decibels * 1000.0).round() as i32)
}

fn list<T>(value: &Value, read: impl Fn(&Value) -> Option<T>) -> Option<Vec<T>> {
    if let Value::List(list) = value { list.iter().map(read).collect() } else { None }
}

fn frozen_flags(value: &Value) -> Option<Vec<bool>> {
    let flag = |digit: i64| (0..=1).contains(&digit).then_some(digit == 1);
    let Value::Text(text) = value else {
        return list(value, |element| flag(element.integer()?));
    };
    let digits = text.chars().filter(|&c| !c.is_whitespace() && !"[],;".contains(c));
    digits.map(|digit| flag(digit.to_digit(10)?.into())).collect()
}

pub(super) fn write(definition: &Definition) -> String {
    let Definition { name, design, graph, systematic, punctured, shortened, framing, .. } =
        definition;
    let routes = definition.routes.as_ref();
    let quoted = |text: &str| format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""));
    let if_set = |flag: bool| flag.then(|| flag.to_string());
    let if_any = |count: usize| (count > 0).then(|| count.to_string());
    let frozen: String =
        graph.frozen.iter().map(|&frozen| if frozen { '1' } else { '0' }).collect();
    let shifts = graph
        .shifts
        .iter()
        .map(|stage| -> Vec<_> { stage.iter().map(|shift| shift.map_or(-1, i64::from)).collect() });
    let levels = |routes: &Routes| -> Vec<_> { routes.list.iter().map(Route::ebn0_db).collect() };
    let values = [
        ("name", name.as_deref().map(quoted)),
        ("design", design.as_deref().map(quoted)),
        ("stages", if_any(graph.stages)),
        ("lifting", if_any(graph.lifting)),
        ("natural_order", if_set(graph.natural_order)),
        ("systematic", if_set(*systematic)),
        ("punctured", if_any(*punctured)),
        ("shortened", if_any(*shortened)),
        ("payload_bytes", framing.and_then(|framing| if_any(framing.payload_bytes))),
        ("crc", framing.map(|_| quoted(CRC_NAME))),
        ("bch_errors", framing.and_then(|framing| if_any(framing.bch_errors))),
        ("scrambled", if_set(definition.scrambled)),
        ("interleaved", if_set(definition.interleaved)),
        ("iterations", definition.iterations.and_then(if_any)),
        ("frozen", Some(quoted(&frozen))),
        ("shifts", Some(one_in_each_line(shifts))),
        ("route_block", routes.and_then(|routes| if_any(routes.block_positions))),
        ("route_ebn0_db", routes.map(|routes| format!("{:?}", levels(routes)))),
        ("routes", routes.map(|routes| one_in_each_line(routes.list.iter().map(|r| &r.blocks)))),
    ];
    let is_new = values.iter().any(|(key, value)| value.is_some() && FORMAT_2_KEYS.contains(key));
    let all = [("format", if_any(if is_new { 2 } else { 1 }))].into_iter().chain(values);
    all.filter_map(|(key, value)| Some(format!("{key} = {}\n", value?))).collect()
}

fn one_in_each_line(lists: impl Iterator<Item = impl Debug>) -> String {
    lists.fold(String::from("[\n"), |text, list| text + &format!("  {list:?},\n")) + "]"
}
