//! `qcpolar merge`

use super::{files, result_files, say, table::Style};
use anyhow::{Context, Result};
use std::path::PathBuf;

/// Add up the results of the shards of a simulation
#[derive(clap::Args)]
#[command(after_help = "Example:\n  qcpolar merge run.0.json run.1.json -o run.json")]
pub(super) struct Args {
    /// JSON files from `simulate` or `merge`
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Save the results: as CSV if the name ends in .csv, else as JSON
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    style: Style,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let inputs: Vec<_> = args.files.iter().map(|path| Some(path.as_path())).collect();
    files::check_apart(&inputs, &[args.output.as_deref()])?;
    let mut total = result_files::read(&args.files[0])?;
    for path in &args.files[1..] {
        total
            .merge(&result_files::read(path)?)
            .with_context(|| format!("cannot merge {}", path.display()))?;
    }
    let (found, count) = (total.shards.len() as u64, total.shards[0].count);
    if found < count {
        say(format_args!("warning: only {found} of {count} shards are here"));
    }
    if let Some(path) = &args.output {
        result_files::write(&total, path)?;
    }
    files::write(None, result_files::format(&total, &args.style)?)
}
