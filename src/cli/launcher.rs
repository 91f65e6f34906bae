//! The rank that a cluster's launcher gives this process.

use super::say;
use crate::simulate::Shard;
use anyhow::{Context, Result, ensure};
use std::env;

/// The variables that hold a rank and the number of ranks. An MPI launcher comes before the
/// scheduler that it may run under.
const LAUNCHERS: [(&str, &str); 5] = [
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    // MPICH and Intel MPI.
    ("PMI_RANK", "PMI_SIZE"),
    ("FLUX_TASK_RANK", "FLUX_JOB_SIZE"),
    // A batch script has SLURM_PROCID and SLURM_NTASKS too, but only `srun` starts a step.
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
];

/// Launchers that give a rank, and perhaps no count.
const OTHER_RANKS: [&str; 3] = ["PMIX_RANK", "PALS_RANKID", "PMI_ID"];

pub(super) fn parse_shard(text: &str) -> Result<Shard> {
    let (index, count) = text.split_once('/').context("expected I/M")?;
    let (index, count) = (index.parse()?, count.parse()?);
    ensure!(
        index < count && count <= 1_000_000,
        "I must be from 0 to M - 1, and M at most 1000000"
    );
    Ok(Shard { index, count })
}

/// This process's rank, if a launcher started several.
pub(super) fn launched_shard() -> Result<Option<Shard>> {
    let is_later_rank = |name: &str| env::var(name).is_ok_and(|rank| rank != "0");
    // Slurm numbers its own steps, such as the batch script, from just under 2^32.
    let step = env::var("SLURM_STEP_ID").ok().and_then(|step| step.parse::<u32>().ok());
    let is_step = step.is_some_and(|step| step < 1 << 31) || is_later_rank("SLURM_PROCID");
    for (rank, size) in
        LAUNCHERS.into_iter().chain(is_step.then_some(("SLURM_PROCID", "SLURM_NTASKS")))
    {
        if let (Ok(index), Ok(count)) = (env::var(rank), env::var(size)) {
            let shard = parse_shard(&format!("{index}/{count}"))
                .with_context(|| format!("{rank} and {size}"))?;
            return Ok((shard.count > 1).then(|| {
                say(format_args!("note: running shard {index}/{count}, from {rank}"));
                shard
            }));
        }
    }
    for rank in LAUNCHERS.map(|(rank, _)| rank).into_iter().chain(OTHER_RANKS) {
        ensure!(
            !is_later_rank(rank),
            "{rank} is set, but the number of ranks is not; give each rank its --shard I/M and its own -o"
        );
    }
    if env::var("SLURM_NTASKS").is_ok_and(|tasks| tasks != "1") {
        say(
            "note: running all frames here; start it with srun to share them among the job's tasks",
        );
    }
    Ok(None)
}
