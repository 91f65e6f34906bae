//! The plain BP decoder, led along the route that the engine would take with no stop rule.

use super::{DecoderOptions, budget::Budget, guide::Guide, walker::Walker};
use crate::{
    code::{Code, Tree},
    decode::{Plan, uncertainty_of},
    reference::{PlainBp, Reference},
};
use qcpolar_kernels::Llr;

pub(super) struct RoutedBp {
    bp: PlainBp,
    tree: Tree,
    guide: Guide,
    walker: Walker,
    budget: Budget,
}

impl RoutedBp {
    /// The plan only tells what each move costs.
    pub fn new(code: &Code, plan: &Plan, options: &DecoderOptions) -> Self {
        let guide = Guide::new(code, plan);
        Self {
            bp: PlainBp::new(code.graph(), options.schedule, 0),
            tree: plan.tree,
            walker: Walker::new(&guide, false),
            budget: Budget::new(&DecoderOptions { deadline: None, ..options.clone() }, &guide),
            guide,
        }
    }
}

impl Reference for RoutedBp {
    fn decode(&mut self, channel: &[f32]) -> usize {
        let Self { bp, tree, guide, walker, .. } = self;
        let mut budget = self.budget.clone();
        let uncertainty = |llr: &f32| u32::from(uncertainty_of(llr.magnitude_in_steps()));
        walker.start(guide, guide.choose(channel.iter().map(uncertainty).sum(), budget.left()));
        bp.load(channel);
        let mut from = None;
        loop {
            let to = usize::from(walker.next);
            bp.visit(*tree, from.replace(to), to);
            if walker.step_within(guide, &mut budget, 0).stop.is_some() {
                bp.leave(*tree, to);
                return 1;
            }
        }
    }

    fn guess(&mut self, rank: usize, codeword: bool, bits: &mut [bool]) {
        self.bp.guess(rank, codeword, bits);
    }
}
