//! The `qcpolar` command. Nothing here is library API.

mod args;
mod bench;
mod channel;
mod codes;
mod columns;
mod comparison;
mod decode;
mod design;
mod draw;
mod encode;
mod export;
mod files;
mod formats;
mod hints;
mod inspect;
mod latency;
mod launcher;
mod merge;
mod noise;
mod paper;
mod plot;
mod progress;
mod receive;
mod result_files;
mod rows;
mod scorecard;
mod simulate;
mod sweep;
mod symbols;
mod system;
mod table;
mod transmit;

#[cfg(fuzzing)]
pub mod fuzzing;

pub use system::Allocator;

use anyhow::Result;
use clap::{CommandFactory, Parser};
use std::{
    io::{self, Write},
    process::ExitCode,
};

/// Encode, decode and design quasi-cyclic polar codes.
#[derive(Parser)]
#[command(name = "qcpolar", version, max_term_width = 100, after_help = AFTER_HELP)]
enum Command {
    Codes(codes::Args),
    Inspect(inspect::Args),
    Transmit(transmit::Args),
    Noise(noise::Args),
    Receive(receive::Args),
    Encode(encode::Args),
    Channel(channel::Args),
    Decode(decode::Args),
    Simulate(simulate::Args),
    Merge(merge::Args),
    Plot(plot::Args),
    Scorecard(scorecard::Args),
    Bench(bench::Args),
    Latency(latency::Args),
    Design(design::Args),
    Export(export::Args),
    Paper(paper::Args),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  qcpolar completions bash > qcpolar.bash")]
    Completions {
        shell: clap_complete::Shell,
    },
}

const AFTER_HELP: &str = "Example:\n  qcpolar scorecard --quick\n\n\
    Exit status: 0 success; 1 some frames failed to decode, or are missing; 2 bad usage, input or I/O.";

/// Runs the command line.
pub fn main() -> ExitCode {
    system::spare_address_space();
    run(Command::parse()).unwrap_or_else(|error| {
        // The reader has what it wanted, as with `| head`.
        let kind = error.chain().find_map(|cause| cause.downcast_ref().map(io::Error::kind));
        if kind == Some(io::ErrorKind::BrokenPipe) {
            return ExitCode::SUCCESS;
        }
        say(format_args!("error: {error:#}"));
        ExitCode::from(2)
    })
}

fn run(command: Command) -> Result<ExitCode> {
    if matches!(command, Command::Inspect(_) | Command::Paper(_)) {
        // Left to start on first use, the threads would panic if the system refused them.
        rayon::ThreadPoolBuilder::new().build_global()?;
    }
    match command {
        Command::Decode(args) => return decode::run(&args),
        Command::Simulate(args) => return simulate::run(&args),
        Command::Receive(args) => return receive::run(&args),
        Command::Scorecard(args) => return scorecard::run(&args),
        Command::Transmit(args) => transmit::run(&args),
        Command::Noise(args) => noise::run(&args),
        Command::Codes(args) => codes::run(&args),
        Command::Inspect(args) => inspect::run(&args),
        Command::Encode(args) => encode::run(&args),
        Command::Channel(args) => channel::run(&args),
        Command::Merge(args) => merge::run(&args),
        Command::Plot(args) => plot::run(&args),
        Command::Bench(args) => bench::run(&args),
        Command::Latency(args) => latency::run(&args),
        Command::Design(args) => design::run(&args),
        Command::Export(args) => export::run(&args),
        Command::Paper(args) => paper::run(&args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "qcpolar", &mut script);
            files::write(None, script)
        }
    }?;
    Ok(ExitCode::SUCCESS)
}

/// Writes a line to stderr. Unlike `eprintln!`, it survives a closed stream.
fn say(message: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{message}");
}
