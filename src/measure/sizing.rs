//! The highest arrival rate at which a pool keeps a deadline.

use super::{Case, Frames, Latencies, Load, Row};
use crate::runtime::Pool;
use anyhow::{Context, Result};

/// These halvings find the rate to within 1% of the pool's capacity.
const HALVINGS: usize = 7;
/// One stray preemption can fail a trial, and the search would then stay below that rate. So a rate
/// at which most misses were preempted gets so many tries.
const TRIES: usize = 3;

pub(crate) struct Sizing {
    /// Of the trial at the sustained rate. If there is none, of the slowest trial.
    pub latencies: Latencies,
    pub row: Row,
}

impl Sizing {
    /// Offers `load` at several rates. A trial passes if at most `miss_share` of its frames miss.
    pub fn search(
        pool: &mut Pool,
        case: &Case,
        frames: &Frames,
        load: Load,
        miss_share: f64,
    ) -> Result<Self> {
        let deadline = case.decoding.deadline.context("a share of misses needs a deadline")?;
        // Above this the queue grows without end, even if a short trial does not show it.
        let all_at_once = Load { arrival_rate: Some(f64::INFINITY), ..load };
        let capacity = Latencies::measure(pool, case, frames, all_at_once)?.frames_per_second();

        let most_misses = (miss_share * load.frames as f64 + 1e-6) as u64;
        let (mut trials, mut kept) = (Vec::new(), (false, load, Latencies::empty()));
        let queueless = 1.0 / deadline.as_secs_f64();
        let sustained = highest_passing(capacity, queueless, &mut |rate| {
            let load = Load { arrival_rate: Some(rate), most_misses: Some(most_misses), ..load };
            for _ in 0..TRIES {
                let latencies = Latencies::measure(pool, case, frames, load)?;
                let passes = latencies.deadline_misses <= most_misses;
                let was_unlucky = 2 * latencies.preempted_misses > latencies.deadline_misses;
                trials.push(latencies.misses(&load).with("passes", passes));
                if passes || !kept.0 {
                    kept = (passes, load, latencies);
                }
                if passes || !was_unlucky {
                    return Ok(passes);
                }
            }
            Ok(false)
        })?;

        let (_, load, latencies) = kept;
        let megabits = case.code.payload_bits() as f64 / 1e6;
        let row = (latencies.row(pool, case, &load))
            .with("miss_share", miss_share)
            .with("sustained_rate", sustained)
            .with("sustained_mbps", sustained.map(|rate| rate * megabits))
            .with("capacity_rate", capacity)
            .with("trials", trials);
        Ok(Self { latencies, row })
    }
}

/// Bisects the rates below `capacity`. Up to `queueless`, a frame's deadline has passed before the
/// next frame arrives, so if such a rate fails, a lower one would not help.
fn highest_passing(
    capacity: f64,
    queueless: f64,
    passes: &mut dyn FnMut(f64) -> Result<bool>,
) -> Result<Option<f64>> {
    let (mut passed, mut failed) = (None, capacity);
    for _ in 0..HALVINGS {
        let rate = f64::midpoint(passed.unwrap_or(0.0), failed);
        if passes(rate)? {
            passed = Some(rate);
        } else if passed.is_none() && rate <= queueless {
            break;
        } else {
            failed = rate;
        }
    }
    Ok(passed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_search_ends_just_below_the_limit_and_never_above_the_capacity() {
        for limit in [30.0, 333.0, 900.0, 5000.0_f64] {
            let found = highest_passing(1000.0, 10.0, &mut |rate| Ok(rate <= limit));
            let short = limit.min(1000.0) - found.unwrap().unwrap();
            assert!((0.0..10.0).contains(&short), "{limit}: {short}");
        }
        let mut tried = Vec::new();
        let found = highest_passing(1000.0, 200.0, &mut |rate| {
            tried.push(rate);
            Ok(false)
        });
        assert_eq!((found.unwrap(), tried), (None, vec![500.0, 250.0, 125.0]));
    }
}
