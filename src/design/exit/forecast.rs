//! The analysis along routes: the wrong bits that each variant is left with, and the work it takes.

use super::{ALL, Exit, Mask, Step, Update, VARIANTS, Values, each, error_rate, select};
use crate::code::{Action, BlockTree, Leg};
use qcpolar_kernels::Backend;
use std::ops::Range;

/// The time of a row update that needs no box-plus, and of the decoder's choice of a visit, in
/// box-plus operations.
const LIGHT_UPDATE: f32 = 0.3;
const VISIT: f32 = 8.0;

/// The steps and the work of each leg, for the variants that an [`Exit`] was last started with.
pub(in crate::design) struct Forecast {
    tree: BlockTree,
    steps: Vec<Step>,
    /// By [`Leg::index`].
    legs: Vec<(Range<usize>, Values)>,
}

pub(in crate::design) struct Outcome {
    /// The sum of the rows' error rates.
    pub errors: Values,
    /// In box-plus operations on whole rows.
    pub work: Values,
}

impl Forecast {
    pub fn new(tree: BlockTree) -> Self {
        Self { tree, steps: Vec::new(), legs: vec![Default::default(); tree.leg_table()] }
    }

    /// Runs `visits`, each of which is of a block by some variants, on an `exit` just started.
    pub fn walk(&mut self, exit: &mut Exit, visits: &[(u16, Mask)]) -> Outcome {
        Backend::widest().vectorized(
            #[inline(always)]
            || {
                self.compile(exit);
                exit.decided.fill([1.0; VARIANTS]);
                let mut work = [0.0; VARIANTS];
                // The variants, grouped by the block that they are in.
                let mut parties = vec![(None, ALL)];
                for &(to, variants) in visits {
                    for (from, party) in &mut parties {
                        let (movers, legs) =
                            (*party & variants, self.tree.legs_to(*from, to.into()));
                        *party &= !variants;
                        for leg in legs.filter(|leg| movers != 0 && leg.action != Action::Visit) {
                            self.run(exit, leg, movers, &mut work);
                        }
                    }
                    let node = self.tree.blocks() + usize::from(to);
                    self.run(exit, Leg { node, action: Action::Visit }, variants, &mut work);
                    parties.retain(|&(_, party)| party != 0);
                    parties.push((Some(to.into()), variants));
                }
                Outcome { errors: Self::errors(exit), work }
            },
        )
    }

    #[inline(always)]
    fn run(&self, exit: &mut Exit, leg: Leg, variants: Mask, work: &mut Values) {
        let (steps, cost) = &self.legs[leg.index()];
        *work = select(variants, each(|v| work[v] + cost[v]), *work);
        let unused = &mut [0.0; VARIANTS];
        for &step in &self.steps[steps.clone()] {
            if variants == ALL {
                exit.apply::<false>(step, ALL, unused);
            } else {
                exit.apply::<true>(step, variants, unused);
            }
        }
    }

    #[inline(always)]
    fn errors(exit: &Exit) -> Values {
        let mut total = [0.0; VARIANTS];
        for (z, &frozen) in exit.decided.iter().zip(&exit.variants.frozen) {
            if frozen != ALL {
                let sum = each(
                    #[inline(always)]
                    |v| total[v] + error_rate(z[v]),
                );
                total = select(frozen, total, sum);
            }
        }
        total
    }

    #[inline(always)]
    fn compile(&mut self, exit: &Exit) {
        use Update::*;
        self.steps.clear();
        for node in 2..2 * self.tree.blocks() {
            let (level, start) = (self.tree.level(node), self.tree.positions(node).start);
            let parent = self.tree.positions(node / 2).start;
            for action in [Action::Enter, Action::Visit, Action::LeaveFirst, Action::LeaveSecond] {
                let first = self.steps.len();
                let mut push = |updates: &[Update], stage, start| {
                    self.steps.extend(updates.iter().map(|&update| Step { update, stage, start }));
                };
                match action {
                    Action::Enter if start == parent => push(&[LeftTop], level + 1, parent),
                    Action::Enter if is_over_frozen(exit, level + 1, parent) => {
                        push(&[LeftOverFrozen], level + 1, parent)
                    }
                    Action::Enter => push(&[Parity, LeftBottom], level + 1, parent),
                    Action::Visit if node >= self.tree.blocks() => self.descend(exit, level, start),
                    Action::Visit => {}
                    _ if !exit.has_work(level, start, false) => {}
                    _ if is_over_frozen(exit, level, start) => {
                        push(&[RightOverFrozen], level, start)
                    }
                    Action::LeaveFirst => push(&[Parity, Right], level, start),
                    Action::LeaveSecond => push(&[Right], level, start),
                }
                let mut work = [if action == Action::Visit { VISIT } else { 0.0 }; VARIANTS];
                for &step in &self.steps[first..] {
                    let more = work_of(exit, step);
                    work = each(|v| work[v] + more[v]);
                }
                self.legs[Leg { node, action }.index()] = (first..self.steps.len(), work);
            }
        }
    }

    fn descend(&mut self, exit: &Exit, stage: usize, start: usize) {
        let step = |update| Step { update, stage, start };
        if !exit.has_work(stage, start, false) {
            return self.steps.push(step(Update::Decide));
        }
        let middle = start + (1 << (stage - 1));
        if is_over_frozen(exit, stage, start) {
            return self.half(exit, step(Update::LeftOverFrozen), middle);
        }
        self.half(exit, step(Update::LeftTop), start);
        self.steps.push(step(Update::Parity));
        self.half(exit, step(Update::LeftBottom), middle);
    }

    fn half(&mut self, exit: &Exit, enter: Step, start: usize) {
        let stage = enter.stage - 1;
        if exit.has_work(stage, start, true) {
            self.steps.push(enter);
            self.descend(exit, stage, start);
        }
        if exit.has_work(stage, start, false) {
            let is_short = is_over_frozen(exit, stage, start);
            let update = if is_short { Update::RightOverFrozen } else { Update::Right };
            self.steps.push(Step { update, stage, start });
        }
    }
}

/// Whether the first half of a block is frozen in every variant, and no unit of it is pruned.
fn is_over_frozen(exit: &Exit, stage: usize, start: usize) -> bool {
    let pruned = &exit.variants.pruned[stage - 1][start..][..1 << (stage - 1)];
    exit.all_frozen[stage - 1][start >> (stage - 1)] == ALL && pruned.iter().all(|&mask| mask == 0)
}

/// What the engine is left to do of a step, once constant messages have folded away.
#[inline(always)]
fn work_of(exit: &Exit, Step { update, stage, start }: Step) -> Values {
    if let Update::Decide = update {
        return [0.0; VARIANTS];
    }
    let first = start >> (stage - 1);
    let (frozen, plain) = (&exit.all_frozen[stage - 1], &exit.all_information[stage - 1]);
    let mixed = !(frozen[first] | plain[first]);
    let over_frozen = frozen[first] & !frozen[first + 1];
    let (heavy, light) = match update {
        Update::LeftTop => (!frozen[first] & !(plain[first] & plain[first + 1]), 0),
        Update::Parity => (mixed, 0),
        Update::LeftBottom | Update::LeftOverFrozen => (0, over_frozen),
        _ => (mixed, over_frozen),
    };
    let units = (1 << (stage - 1)) as f32;
    let light = select(light, [LIGHT_UPDATE * units; VARIANTS], [0.0; VARIANTS]);
    select(heavy, [units; VARIANTS], light)
}
