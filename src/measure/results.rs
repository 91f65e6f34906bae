//! The result file of a simulation, and merging the files of shards.

use crate::{
    code::{Code, Definition},
    decode::Schedule,
    frame::{Algorithm, DecoderOptions, Scale},
    simulate::{Channel, Counts, Impairments, Mapping, Medium, Shard},
};
use anyhow::{Context, Result, bail, ensure};
use clap::ValueEnum;
use serde::{Deserialize, Serialize};

const FORMAT: u32 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Results {
    format: u32,
    pub code: CodeIdentity,
    pub settings: Settings,
    /// Whose frames the counts hold.
    pub shards: Vec<Shard>,
    pub points: Vec<Point>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct CodeIdentity {
    pub name: String,
    /// The CRC-32 of its code file without `name`, `design` and its advice to the decoder.
    digest: String,
    payload_bits: usize,
    transmitted_bits: usize,
}

/// All that the counts depend on. What the decoder does not use is absent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub channel: Medium,
    pub modulation: Mapping,
    seed: u64,
    pub decoder: String,
    pub list: Option<usize>,
    pub min_sum: Option<bool>,
    pub schedule: Option<String>,
    /// For a routed schedule, the code's digest with its routes.
    #[serde(default)]
    routes: Option<String>,
    pub precision: Option<String>,
    pub max_iterations: Option<usize>,
    early_stop: Option<bool>,
    deadline_us: Option<f64>,
    /// These three are present only where they are not the default, as in files that predate them.
    #[serde(default)]
    pub llr_scale: Option<String>,
    #[serde(default)]
    pub pace: Option<f64>,
    #[serde(default)]
    pub fine_retry: Option<bool>,
    #[serde(flatten)]
    pub impairments: Impairments,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Point {
    pub ebn0_db: Option<f64>,
    pub esn0_db: Option<f64>,
    pub probability: Option<f64>,
    #[serde(flatten)]
    pub counts: Counts,
    pub ber: f64,
    pub ber_low: f64,
    pub ber_high: f64,
    pub fer: f64,
    pub fer_low: f64,
    pub fer_high: f64,
    pub mean_iterations: f64,
    #[serde(default)]
    pub mean_work: Option<f64>,
    pub seconds: f64,
}

impl Point {
    /// Eb/N0 in dB, or the probability.
    pub fn level(&self) -> f64 {
        self.ebn0_db.or(self.probability).unwrap_or_default()
    }
}

/// The word that selects `value` on the command line.
pub(crate) fn value_name(value: &impl ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

fn digest(code: &Code, with_routes: bool) -> String {
    let whole = code.definition().clone();
    let routes = whole.routes.clone().filter(|_| with_routes);
    let bare =
        Code::new(Definition { name: None, design: None, iterations: None, routes, ..whole });
    let text = bare.map(|code| code.to_toml()).unwrap_or_default();
    format!("{:08x}", crc32fast::hash(text.as_bytes()))
}

impl Results {
    pub fn new(
        code: &Code,
        name: &str,
        options: &DecoderOptions,
        (channel, modulation, impairments): (Medium, Mapping, Impairments),
        seed: u64,
        shard: Shard,
    ) -> Self {
        let options = &options.for_code(code);
        let is_engine = options.algorithm == Algorithm::Bp;
        let iterates = is_engine || options.algorithm == Algorithm::PlainBp;
        Self {
            format: FORMAT,
            code: CodeIdentity {
                name: name.to_owned(),
                digest: digest(code, false),
                payload_bits: code.payload_bits(),
                transmitted_bits: code.transmitted_bits(),
            },
            settings: Settings {
                channel,
                modulation,
                seed,
                decoder: value_name(&options.algorithm),
                list: (options.algorithm == Algorithm::Scl).then_some(options.list),
                min_sum: (!iterates).then_some(options.min_sum),
                schedule: iterates.then(|| value_name(&options.schedule)),
                routes: (iterates && options.schedule == Schedule::Routed)
                    .then(|| digest(code, true)),
                precision: is_engine.then(|| value_name(&options.precision)),
                max_iterations: iterates.then_some(options.max_iterations),
                early_stop: is_engine.then_some(options.early_stop),
                deadline_us: options
                    .deadline
                    .filter(|_| is_engine)
                    .map(|deadline| deadline.as_secs_f64() * 1e6),
                llr_scale: (options.llr_scale == Scale::Auto).then(|| "auto".into()),
                pace: options.pace.filter(|_| is_engine),
                fine_retry: (is_engine && !options.fine_retry).then_some(false),
                impairments,
            },
            shards: vec![shard],
            points: Vec::new(),
        }
    }

    pub fn from_json(text: &str) -> Result<Self> {
        let value: serde_json::Value =
            serde_json::from_str(text).context("not the JSON that `simulate` writes")?;
        if let Some(format) = value.get("format").filter(|&format| format != FORMAT) {
            bail!("the results have format {format}; this version reads {FORMAT}");
        }
        let results: Self =
            serde_json::from_value(value).context("not the JSON that `simulate` writes")?;
        let are_real = |shard: &Shard| shard.index < shard.count;
        ensure!(
            !results.shards.is_empty() && results.shards.iter().all(are_real),
            "`shards` is not valid"
        );
        Ok(results)
    }

    /// The channel at one level.
    pub fn channel(&self, level: f64) -> Channel {
        let rate = self.code.payload_bits as f64 / self.code.transmitted_bits as f64;
        let Settings { channel: medium, ref modulation, impairments, .. } = self.settings;
        Channel { medium, modulation: modulation.clone(), impairments, level, rate }
    }

    /// The index of the point at `level`, which is added if it is new.
    pub fn point_at(&mut self, level: f64) -> usize {
        if let Some(index) =
            self.points.iter().position(|point| (point.level() - level).abs() < 1e-9)
        {
            return index;
        }
        let Channel { medium, modulation, rate, .. } = self.channel(level);
        let ebn0_db = medium.has_snr().then_some(level);
        let esn0_db = ebn0_db.map(|db| ((db + modulation.offset_db(rate)) * 1e9).round() / 1e9);
        let index = self.points.partition_point(|point| point.level() < level);
        self.points.insert(
            index,
            Point {
                ebn0_db,
                esn0_db,
                probability: (!medium.has_snr()).then_some(level),
                ..Point::default()
            },
        );
        index
    }

    /// Sets a point's counts, and all that follows from them.
    pub fn record(&mut self, index: usize, counts: Counts, seconds: f64) {
        let (point, payload_bits) = (&mut self.points[index], self.code.payload_bits);
        (point.counts, point.seconds) = (counts, seconds);
        (point.ber, point.fer) = (
            counts.per_frame(counts.bit_errors) / payload_bits as f64,
            counts.per_frame(counts.frame_errors),
        );
        (point.ber_low, point.ber_high) = counts.ber_interval(payload_bits);
        (point.fer_low, point.fer_high) = counts.fer_interval();
        point.mean_iterations = counts.per_frame(counts.iterations);
        point.mean_work = counts.mean_work(self.code.transmitted_bits);
    }

    /// Refuses results whose counts are of another experiment.
    pub fn check_same_experiment(&self, other: &Self) -> Result<()> {
        let describe = |code: &CodeIdentity| format!("{} (digest {})", code.name, code.digest);
        ensure!(
            self.code.digest == other.code.digest,
            "the codes differ: {} and {}",
            describe(&self.code),
            describe(&other.code)
        );
        let (ours, theirs) =
            (serde_json::to_value(&self.settings)?, serde_json::to_value(&other.settings)?);
        // Routes are advice to the decoder, which any release may improve, as it may the decoder.
        for (key, value) in
            ours.as_object().into_iter().flatten().filter(|(key, _)| *key != "routes")
        {
            ensure!(
                *value == theirs[key],
                "the settings differ: `{key}` is {value} and {}",
                theirs[key]
            );
        }
        Ok(())
    }

    pub fn merge(&mut self, other: &Self) -> Result<()> {
        self.check_same_experiment(other)?;
        for shard in &other.shards {
            let count = self.shards[0].count;
            ensure!(
                shard.count == count,
                "the runs were split differently: into {count} and into {} shards",
                shard.count
            );
            ensure!(!self.shards.contains(shard), "shard {}/{count} is given twice", shard.index);
            self.shards.push(*shard);
        }
        self.shards.sort_by_key(|shard| shard.index);
        for point in &other.points {
            let index = self.point_at(point.level());
            let Point { mut counts, seconds, .. } = self.points[index];
            counts.add(&point.counts);
            self.record(index, counts, seconds + point.seconds);
        }
        Ok(())
    }
}
