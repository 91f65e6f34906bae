//! `qcpolar plot`

use super::{
    draw::{self, Chart, Curve, Mark, Panel, Series},
    files, rows, say,
};
use crate::measure::{Point, Row};
use anyhow::{Context, Result, bail, ensure};
use std::path::{Path, PathBuf};

/// Draw error rates, speeds or latencies as SVG
///
/// The bars of an error rate are its 95% interval, and a point without errors is left out. Those of
/// a speed are its slowest and its fastest timing.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  qcpolar plot r12-4k.json r12-16k.json -o curves.svg")]
pub(super) struct Args {
    /// Results of `simulate`, `merge`, `bench`, `latency` or `scorecard`, or any CSV, JSON or NumPy
    /// table of ebn0_db with fer or ber
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The SVG file [default: stdout]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// A title above the curves
    #[arg(long, default_value = "", hide_default_value = true)]
    title: String,
    /// The legend's text for each file in turn [default: its code and decoder]
    #[arg(long, value_name = "TEXT")]
    label: Vec<String>,
    /// Plot error rates against Es/N0
    #[arg(long)]
    esn0: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    ErrorRates,
    Speeds,
    Latencies,
}

impl Kind {
    /// A row needs one of these to be drawn.
    fn figures(self) -> &'static [&'static str] {
        match self {
            Self::ErrorRates => &["fer", "ber"],
            Self::Speeds => &["payload_mbps"],
            Self::Latencies => &["p50_us"],
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::ErrorRates => "error rates",
            Self::Speeds => "speeds",
            Self::Latencies => "latencies",
        }
    }
}

const LEVELS: [(&str, &str); 3] =
    [("ebn0_db", "Eb/N0 (dB)"), ("esn0_db", "Es/N0 (dB)"), ("probability", "Probability")];

/// What a file has results of, and those in series.
fn read(path: &Path, label: Option<&String>, is_alone: bool) -> Result<(Kind, Vec<Series>)> {
    let (rows::Table { description, mut rows }, name) = (rows::read(path)?, path.display());
    // A scorecard's other rows are each of another code, and make no curve.
    rows.retain(|row| !row.has("groups") || row.texts("groups").contains(&"curves"));
    let is_drawn = |kind: Kind, row: &Row| kind.figures().iter().any(|key| row.has(key));
    let kinds = [Kind::Speeds, Kind::Latencies, Kind::ErrorRates];
    let kind = kinds.into_iter().find(|&kind| rows.iter().any(|row| is_drawn(kind, row)));
    let kind = kind.with_context(|| format!("{name} has no points with a `fer` or a `ber`"))?;
    for (index, row) in rows.iter().enumerate().filter(|(_, row)| is_drawn(kind, row)) {
        check(row, kind).with_context(|| format!("{name}, row {}", index + 1))?;
    }
    rows.retain(|row| is_drawn(kind, row));
    let has_error = |row: &Row| kind.figures().iter().any(|key| row.number(key) > Some(0.0));
    if kind == Kind::ErrorRates && !rows.iter().any(has_error) {
        say(format_args!("warning: no point of {name} has an error, so its curve is empty"));
    }
    let stem = (kind == Kind::ErrorRates || !is_alone)
        .then(|| path.file_stem().unwrap_or_default().to_string_lossy().into_owned());
    Ok((kind, draw::series(&rows, label.cloned().or(description).or(stem).as_deref())))
}

fn check(row: &Row, kind: Kind) -> Result<()> {
    let levels = LEVELS.map(|(key, _)| key);
    ensure!(levels.iter().any(|key| row.has(key)), "it has no `ebn0_db`");
    for key in levels.iter().chain(kind.figures()).filter(|key| row.has(key)) {
        let Some(number) = row.number(key) else {
            bail!("`{key}` is {}, which is not a number", row.get(key));
        };
        let is_rate = Kind::ErrorRates.figures().contains(key);
        ensure!(!is_rate || (0.0..=1.0).contains(&number), "`{key}` is {number}, not from 0 to 1");
    }
    Ok(())
}

/// A labelled curve: its points, each at its x.
pub(super) type Measured = (String, Vec<(f64, Point)>);

/// BER and FER side by side. What a point lacks is NaN, and a rate that all lack gets no panel.
pub(super) fn error_rate_chart(title: &str, x_label: &str, measured: &[Measured]) -> Chart {
    let panel = |y_label: &str, rate: fn(&Point) -> [f64; 3]| {
        let curve = |(label, points): &Measured| {
            let marks = points.iter().map(|(x, point)| {
                let [y, low, high] = rate(point);
                Mark { x: *x, y, interval: (low <= high).then_some((low, high)) }
            });
            Curve::of(label, marks.collect())
        };
        let mut points = measured.iter().flat_map(|(_, points)| points).peekable();
        let is_given = points.peek().is_none() || points.any(|(_, point)| !rate(point)[0].is_nan());
        is_given.then(|| Panel {
            x_label: x_label.into(),
            y_label: y_label.into(),
            logarithmic: true,
            curves: measured.iter().map(curve).collect(),
        })
    };
    let panels = [
        panel("Bit error rate", |point| [point.ber, point.ber_low, point.ber_high]),
        panel("Frame error rate", |point| [point.fer, point.fer_low, point.fer_high]),
    ];
    Chart { title: title.into(), panels: panels.into_iter().flatten().collect() }
}

fn error_rates(series: &[Series], wants_esn0: bool) -> Result<Chart> {
    let rows = || series.iter().flat_map(|series| &series.rows);
    let mut levels = LEVELS.into_iter().skip(wants_esn0.into());
    let Some((level, x_label)) = levels.find(|(key, _)| rows().all(|row| row.has(key))) else {
        ensure!(
            !rows().any(|row| row.has("probability")),
            "results against SNR and against a probability cannot share a plot"
        );
        bail!("not all the results have `{}`", LEVELS[usize::from(wants_esn0)].0);
    };
    let point = |row: &Row| {
        let [x, ber, ber_low, ber_high, fer, fer_low, fer_high] =
            [level, "ber", "ber_low", "ber_high", "fer", "fer_low", "fer_high"]
                .map(|key| row.number(key).unwrap_or(f64::NAN));
        (x, Point { ber, ber_low, ber_high, fer, fer_low, fer_high, ..Point::default() })
    };
    let curve = |series: &Series| (series.label.clone(), series.along(level).map(point).collect());
    Ok(error_rate_chart("", x_label, &series.iter().map(curve).collect::<Vec<_>>()))
}

pub(super) fn run(args: &Args) -> Result<()> {
    let inputs: Vec<_> = args.files.iter().map(|path| Some(path.as_path())).collect();
    files::check_apart(&inputs, &[args.output.as_deref()])?;
    let (mut kind, mut series) = (Kind::ErrorRates, Vec::new());
    for (index, path) in args.files.iter().enumerate() {
        let (own, more) = read(path, args.label.get(index), args.files.len() == 1)?;
        ensure!(
            index == 0 || own == kind,
            "{} has {}, which cannot share a plot with {}",
            path.display(),
            own.name(),
            kind.name()
        );
        kind = own;
        series.extend(more);
    }
    let chart = match kind {
        Kind::ErrorRates => error_rates(&series, args.esn0)?,
        _ if args.esn0 => bail!("--esn0 is for error rates, and these are {}", kind.name()),
        Kind::Speeds => draw::speed_chart(&series),
        Kind::Latencies => draw::latency_chart(&series),
    };
    files::write(args.output.as_deref(), Chart { title: args.title.clone(), ..chart }.svg()?)
}
