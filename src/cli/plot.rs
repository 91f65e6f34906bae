//! `qcpolar plot`

use super::{
    draw::{Chart, Curve, Mark, Panel},
    files,
    formats::read_result_csv,
    say,
};
use crate::{
    measure::{Point, Results},
    text,
};
use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};

/// Draw BER and FER curves as SVG
///
/// Bars are 95% intervals. A point without errors is left out.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  qcpolar plot r12-4k.json r12-16k.json -o curves.svg")]
pub(super) struct Args {
    /// JSON or CSV files from `simulate` or `merge`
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
    /// Plot against Es/N0
    #[arg(long)]
    esn0: bool,
}

/// The legend and the points of a JSON or CSV file.
fn read(path: &Path) -> Result<(String, Vec<Point>)> {
    let (content, name) = (text::decode(&files::read_small(path)?), path.display());
    ensure!(!content.trim().is_empty(), "{name} is empty");
    let (description, points) = if content.trim_start().starts_with('{') {
        let results = Results::from_json(&content).with_context(|| name.to_string())?;
        (describe(&results)?, results.points)
    } else {
        let points = read_result_csv(&content)
            .with_context(|| format!("{name} is not the JSON or CSV that `simulate` writes"))?;
        (path.file_stem().unwrap_or_default().to_string_lossy().into_owned(), points)
    };
    ensure!(!points.is_empty(), "{name} has no points");
    if points.iter().all(|point| point.fer == 0.0) {
        say(format_args!("warning: no point of {name} has an error, so its curve is empty"));
    }
    Ok((description, points))
}

/// The code's name, and each setting that is not the default.
fn describe(results: &Results) -> Result<String> {
    let settings = serde_json::to_value(&results.settings)?;
    let mut parts = vec![results.code.name.clone()];
    let defaults = [
        ("decoder", "bp"),
        ("schedule", "depth-first"),
        ("precision", "i8"),
        ("channel", "awgn"),
        ("modulation", "bpsk"),
    ];
    for (key, default) in defaults {
        let value = settings[key].as_str().filter(|&value| value != default);
        parts.extend(
            value.map(
                |value| if key == "decoder" { value.to_uppercase() } else { value.to_owned() },
            ),
        );
    }
    parts
        .extend(settings["modulation"].as_array().map(|points| format!("{} points", points.len())));
    parts.extend(results.settings.impairments.descriptions());
    parts.extend(results.settings.list.map(|list| format!("L = {list}")));
    parts.extend(results.settings.min_sum.filter(|&min_sum| min_sum).map(|_| "min-sum".into()));
    parts.extend(
        results
            .settings
            .max_iterations
            .filter(|&most| most != 32)
            .map(|most| format!("{most} iterations")),
    );
    Ok(parts.join(", "))
}

/// A labelled curve: its points, each at its x.
pub(super) type Measured = (String, Vec<(f64, Point)>);

/// BER and FER side by side.
pub(super) fn error_rate_chart(title: &str, x_label: &str, measured: &[Measured]) -> Chart {
    let panel = |y_label: &str, rate: fn(&Point) -> [f64; 3]| {
        let curve = |(label, points): &Measured| {
            let marks = points
                .iter()
                .map(|(x, point)| (*x, rate(point)))
                .map(|(x, [y, low, high])| Mark { x, y, interval: Some((low, high)) });
            Curve { label: label.clone(), marks: marks.collect() }
        };
        Panel {
            x_label: x_label.into(),
            y_label: y_label.into(),
            logarithmic: true,
            curves: measured.iter().map(curve).collect(),
        }
    };
    let panels = vec![
        panel("Bit error rate", |point| [point.ber, point.ber_low, point.ber_high]),
        panel("Frame error rate", |point| [point.fer, point.fer_low, point.fer_high]),
    ];
    Chart { title: title.into(), panels }
}

pub(super) fn run(args: &Args) -> Result<()> {
    let inputs: Vec<_> = args.files.iter().map(|path| Some(path.as_path())).collect();
    files::check_apart(&inputs, &[args.output.as_deref()])?;
    let mut measured: Vec<Measured> = Vec::new();
    for (index, path) in args.files.iter().enumerate() {
        let (description, points) = read(path)?;
        let placed = points
            .into_iter()
            .map(|point| (point.esn0_db.filter(|_| args.esn0).unwrap_or(point.level()), point));
        measured.push((args.label.get(index).cloned().unwrap_or(description), placed.collect()));
    }
    let points = || measured.iter().flat_map(|(_, points)| points).map(|(_, point)| point);
    let has_snr = points().any(|point| point.ebn0_db.is_some());
    ensure!(
        points().all(|point| point.ebn0_db.is_some() == has_snr),
        "results against SNR and against a probability cannot share a plot"
    );
    let x_label = match (has_snr, args.esn0) {
        (false, _) => "Probability",
        (true, false) => "Eb/N0 (dB)",
        (true, true) => "Es/N0 (dB)",
    };
    files::write(args.output.as_deref(), error_rate_chart(&args.title, x_label, &measured).svg()?)
}
