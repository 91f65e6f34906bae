//! The controller against made-up frames, with no engine.

use super::*;
use crate::{
    code::Code,
    decode::{Plan, Precision, Schedule, Shape},
};

const LIMIT: i64 = 1000;

/// A frame whose checks never pass.
struct Script<F> {
    budget: usize,
    uncertainty: u32,
    /// Its strength, as a multiple of that at the code's limit.
    evidence: f64,
    /// What a visit leaves, by whether it is hard.
    doubt: F,
}

/// All the actions on `r12-64k-v2`, and the iterations that they take.
fn play(script: Script<impl Fn(bool) -> u32>) -> (Vec<Action>, f64) {
    let (code, backend) = (Code::named("r12-64k-v2").unwrap(), qcpolar_kernels::Backend::widest());
    let plan =
        Plan::new(&code, Shape { schedule: Schedule::Routed, precision: Precision::I8, backend });
    let mut guide = Guide::new(&code, &plan);
    (guide.limit_evidence, guide.has_fine_engine) = (LIMIT as f64, true);
    let mut controller = Controller::new(&guide, true);
    let mut frame = || {
        controller.begin(&guide, script.budget);
        let mut actions = vec![Action::Retry(Attempt::PLAIN)];
        loop {
            let seen = match actions[actions.len() - 1] {
                Action::Retry(_) => Seen::Loaded { uncertainty: script.uncertainty },
                Action::Visit { hard, .. } => {
                    Seen::Visited { doubt: (script.doubt)(hard), time_used: 0.0 }
                }
                Action::Weigh => {
                    Seen::Weighed(Evidence::of_strength((script.evidence * LIMIT as f64) as i64))
                }
                Action::Check { .. } => Seen::Mismatch,
                Action::GiveUp(_) => return (actions.split_off(1), controller.iterations()),
            };
            actions.push(controller.next(&guide, seen));
        }
    };
    let first = frame();
    assert!(frame() == first, "a frame depends on the one before");
    first
}

/// About that of a frame at the code's waterfall.
const AT_THE_EDGE: u32 = 2_230_000;

fn retries(actions: &[Action]) -> Vec<Attempt> {
    actions
        .iter()
        .filter_map(|&action| if let Action::Retry(it) = action { Some(it) } else { None })
        .collect()
}

#[test]
fn a_frame_gets_the_iterations_that_its_evidence_earns() {
    for (evidence, least, most) in
        [(0.0, 8.0, 10.0), (0.9, 8.0, 10.0), (1.3, 45.0, 50.0), (3.0, 1590.0, 1600.0)]
    {
        let (actions, iterations) =
            play(Script { budget: 1600, uncertainty: AT_THE_EDGE, evidence, doubt: |_| 2000 });
        assert!((least..=most).contains(&iterations), "{iterations} for {evidence}");
        let stop = if evidence < 3.0 { Stop::Finished } else { Stop::Iterations };
        assert_eq!(
            actions[actions.len() - 2..],
            [Action::Check { thorough: true }, Action::GiveUp(stop)]
        );
    }
}

#[test]
fn a_wandering_frame_gets_noise_and_then_finer_arithmetic() {
    let (actions, _) =
        play(Script { budget: 1600, uncertainty: AT_THE_EDGE, evidence: 9.0, doubt: |_| 2000 });
    let fine: Vec<_> = retries(&actions).iter().map(|attempt| attempt.is_fine).collect();
    assert!(fine.len() > 2 && !fine[0] && !fine[1..].contains(&false), "{fine:?}");
}

#[test]
fn a_frame_that_hard_visits_fail_is_decoded_again_softly() {
    let (actions, _) = play(Script { budget: 1600, uncertainty: 0, evidence: 9.0, doubt: |_| 0 });
    let is_hard = |action: &Action| matches!(action, Action::Visit { hard: true, .. });
    let again = actions.iter().position(|&action| action == Action::Retry(Attempt::PLAIN)).unwrap();
    assert!(actions[..again].iter().any(is_hard) && !actions[again..].iter().any(is_hard));
    assert!(retries(&actions)[1..].iter().all(|attempt| attempt.deviation == 0.6));
    // The chance of a wrong CRC is bounded by the number of checks.
    let checks = actions.iter().filter(|action| matches!(action, Action::Check { .. })).count();
    assert_eq!(checks, MOST_CHECKS as usize + 1);
}

#[test]
fn a_hard_visit_that_leaves_doubt_is_undone_at_once() {
    let (actions, _) = play(Script {
        budget: 5,
        uncertainty: 0,
        evidence: 9.0,
        doubt: |hard| 9 * u32::from(hard),
    });
    let hard: Vec<_> =
        actions.windows(2).filter(|it| matches!(it[0], Action::Visit { hard: true, .. })).collect();
    let [&[Action::Visit { block, .. }, next]] = hard[..] else { panic!("{hard:?}") };
    assert_eq!(next, Action::Visit { block, hard: false });
}

#[test]
fn any_budget_is_kept_and_decides_every_block() {
    for (budget, uncertainty) in
        [1, 2, 3, 7, 20].into_iter().flat_map(|it| [(it, 0), (it, AT_THE_EDGE), (it, u32::MAX)])
    {
        let (actions, _) = play(Script { budget, uncertainty, evidence: 9.0, doubt: |_| 500 });
        let mut blocks: Vec<_> = actions
            .iter()
            .filter_map(|it| if let Action::Visit { block, .. } = it { Some(block) } else { None })
            .collect();
        // The code has 23 blocks with information. A route's visits are at most twice as cheap as an iteration's.
        assert!(blocks.len() <= 2 * 23 * budget, "{} visits in {budget} iterations", blocks.len());
        blocks.sort();
        blocks.dedup();
        assert_eq!(blocks.len(), 23);
    }
}
