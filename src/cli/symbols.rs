//! The arguments that name a constellation.

use super::{files, formats::read_points};
use crate::{Constellation, Modulation};
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[group(id = "symbols", multiple = false)]
pub(super) struct ConstellationArgs {
    /// How symbols carry bits [default for `channel` and `simulate`: bpsk]
    #[arg(long, value_enum)]
    pub modulation: Option<Modulation>,
    /// In place of --modulation: a text file with I and Q of each point, in the order of their labels
    #[arg(long, value_name = "FILE")]
    pub constellation: Option<PathBuf>,
}

impl ConstellationArgs {
    /// Refuses to write over the table.
    pub fn check_kept(&self, output: Option<&Path>) -> Result<()> {
        let check = |table| files::check_apart(&[Some(table)], &[output]);
        self.constellation.as_deref().map_or(Ok(()), check)
    }

    /// `None` if neither is given.
    pub fn load(&self) -> Result<Option<Constellation>> {
        let Some(path) = &self.constellation else {
            return Ok(self.modulation.map(Constellation::new));
        };
        let table = |input| Ok(Constellation::from_points(&read_points(input)?)?) as Result<_>;
        table(files::open(Some(path))?).map(Some).with_context(|| path.display().to_string())
    }
}
