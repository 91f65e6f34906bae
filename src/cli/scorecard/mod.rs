//! `qcpolar scorecard`

mod page;
mod report;

use super::{args::within, files, progress, say, table};
use crate::{
    measure::{
        Row,
        scorecard::{self, Effort, FORMAT},
    },
    text,
};
use anyhow::{Context, Result, ensure};
use report::Report;
use std::{
    fs,
    path::{Path, PathBuf},
    process::ExitCode,
};

const DATA_FILE: &str = "scorecard.json";
const PAGE_FILE: &str = "scorecard.html";

/// Check this machine's results, and measure its speed and latency, in about a minute
///
/// It prints a summary, and writes scorecard.json and scorecard.html. If the self-check fails,
/// nothing is measured, and the exit status is 1.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  qcpolar scorecard -o before\n  \
    qcpolar scorecard -o after --compare before/scorecard.json")]
pub(super) struct Args {
    /// The folder for the two files
    #[arg(short, long, value_name = "FOLDER", default_value = ".")]
    output: PathBuf,
    /// Take about ten seconds, with fewer frames and shorter timings
    #[arg(long)]
    quick: bool,
    /// The time for all the timings of throughput together [default: 40, or 4.5 with --quick]
    #[arg(long, value_parser = within(1e-3..=1e6))]
    seconds: Option<f64>,
    /// How often each row is timed; the median is reported [default: 15, or 9 with --quick]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..))]
    repeats: Option<u16>,
    /// Set a saved scorecard.json, of another machine or build, beside this one
    #[arg(long, value_name = "FILE")]
    compare: Option<PathBuf>,
    /// Measure nothing, and make the summary and the page of a saved scorecard.json
    #[arg(long, value_name = "FILE", conflicts_with_all = ["quick", "seconds", "repeats"])]
    load: Option<PathBuf>,
    /// Print the JSON in place of the summary
    #[arg(long)]
    json: bool,
}

/// Refuses JSON that is no scorecard, or one of a later format.
pub(super) fn checked(card: Row) -> Result<Row> {
    let format = card.number("format").filter(|_| card.get("self_check")["ok"].is_boolean());
    let format = format.context("not the JSON that `scorecard` writes")?;
    ensure!(
        format == f64::from(FORMAT),
        "the scorecard has format {format}; this version reads {FORMAT}"
    );
    Ok(card)
}

fn read(path: &Path) -> Result<Row> {
    let value = serde_json::from_str(&text::decode(&files::read_small(path)?));
    let value = value.context("not the JSON that `scorecard` writes");
    value.and_then(|value| checked(Row::of(&value))).with_context(|| path.display().to_string())
}

fn measure(args: &Args) -> Result<Row> {
    let effort = if args.quick { Effort::QUICK } else { Effort::FULL };
    let effort = Effort {
        seconds: args.seconds.unwrap_or(effort.seconds),
        rounds: args.repeats.map_or(effort.rounds, usize::from),
        ..effort
    };
    let (bar, mut logged) = (progress::task_bar(), None);
    bar.set_length(100);
    scorecard::measure(effort, &mut |stage, done| {
        let percent = (100.0 * done) as u64;
        bar.set_message(stage);
        bar.set_position(percent);
        // A log gets a few lines in place of the bar.
        let step = Some((stage, percent / 25));
        if bar.is_hidden() && std::mem::replace(&mut logged, step) != step {
            say(format_args!("{percent:>3}% {stage}"));
        }
    })
}

pub(super) fn run(args: &Args) -> Result<ExitCode> {
    let [compare, load] = [&args.compare, &args.load].map(|path| {
        path.as_ref().map(|path| if path.is_dir() { path.join(DATA_FILE) } else { path.clone() })
    });
    let saved = compare.as_deref().map(read).transpose()?;
    let loaded = load.as_deref().map(read).transpose()?;

    let (data, page) = (args.output.join(DATA_FILE), args.output.join(PAGE_FILE));
    let inputs: Vec<_> = [&compare, &load].into_iter().flatten().map(|it| Some(&**it)).collect();
    let outputs = &[Some(&*page), Some(&*data)][..if loaded.is_some() { 1 } else { 2 }];
    files::check_apart(&inputs, outputs).context("name another folder with -o")?;
    fs::create_dir_all(&args.output)
        .with_context(|| format!("cannot make the folder {}", args.output.display()))?;
    outputs.iter().copied().try_for_each(files::check_writable)?;

    let report = Report::new(loaded.map_or_else(|| measure(args), Ok)?, saved);
    let json = table::json(&report.card.0)?;
    if load.is_none() {
        files::write(Some(&data), &json)?;
    }
    files::write(Some(&page), page::html(&report)?)?;
    let printed = files::write(None, if args.json { json } else { report.summary() });
    say(format_args!("the page is {}", page.display()));
    if !report.is_ok() {
        say("error: the self-check failed, so this build gives wrong bits on this machine");
        return Ok(ExitCode::FAILURE);
    }
    printed.map(|()| ExitCode::SUCCESS)
}
