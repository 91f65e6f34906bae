//! `qcpolar bench`

use super::{
    args::{start_pool, within},
    columns::{self, Column},
    comparison::{self, Saved},
    files,
    sweep::{self, Sweep},
};
use crate::{
    Algorithm, Mode,
    measure::{Case, Row, ThroughputTest},
};
use anyhow::Result;
use std::{path::PathBuf, time::Duration};

/// Measure throughput: from LLRs in memory to checked payloads in memory
///
/// Several codes, and lists for --ebn0, --isa, --precision and --threads, are swept. An instruction
/// set that this CPU lacks is skipped. `qcpolar scorecard` measures a whole machine.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  qcpolar bench r12-64k-v2 r12-4k-v2 --ebn0 1.7,2 --isa all --threads 1,2"
)]
pub(super) struct Args {
    /// The time for each row of results
    #[arg(long, default_value_t = 2.0, value_parser = within(1e-3..=1e6))]
    seconds: f64,
    /// Into how many timings that is cut; the median is reported
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    repeats: u16,
    /// Give each row's speed as a ratio to that in a saved result, and name what else differs
    #[arg(long, value_name = "FILE")]
    compare: Option<PathBuf>,
    #[command(flatten)]
    sweep: Sweep,
}

const COLUMNS: [Column; 16] = {
    use columns::*;
    [
        CODE,
        EBN0,
        ISA,
        PRECISION,
        THREADS,
        MBPS,
        SPREAD,
        CODED,
        NS_PER_BIT,
        FER,
        BER,
        DISTINCT,
        ITERATIONS,
        WORK,
        ITERATION_US,
        OF_LIMIT,
    ]
};

impl Args {
    fn measure(&self, case: &Case) -> Result<Row> {
        let pool = start_pool(&case.code, &case.decoding, &case.pool)?;
        // A reference decoder would take minutes over a full set.
        let most = match case.decoding.algorithm {
            Algorithm::Bp => 1 << 18,
            _ => ((1 << 21) / case.decoding.list / case.code.transmitted_bits()).max(4),
        };
        let each = Duration::from_secs_f64(self.seconds) / self.repeats.into();
        let frames = self.sweep.frames(case, 32, most).into();
        let mut test = ThroughputTest::new(case.clone(), pool, frames, each)?;
        (0..self.repeats).try_for_each(|_| test.time(each))?;
        Ok(test.row())
    }
}

pub(super) fn run(args: &Args) -> Result<()> {
    let cases = args.sweep.cases(Mode::Throughput)?;
    let saved = args.compare.as_deref().map(Saved::read_speeds).transpose()?;
    let mut rows = Vec::new();
    sweep::each(&cases, &mut |case| {
        let row = args.measure(case)?;
        rows.push(if let Some(saved) = &saved { saved.compare(row) } else { row });
        Ok(())
    })?;
    let text = args.sweep.data(&rows)?.unwrap_or_else(|| {
        let against = saved.is_some().then_some([columns::RATIO, columns::DIFFERENCES]);
        let columns: Vec<_> = COLUMNS.into_iter().chain(against.into_iter().flatten()).collect();
        comparison::machines(&rows, saved.as_ref()) + &columns::text(&rows, &columns)
    });
    files::write(None, text)
}
