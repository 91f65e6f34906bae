//! The plain BP decoder, led along the route that the engine would take with no stop rule.

use crate::{
    code::{BlockTree, Code},
    decode::{Plan, uncertainty_of},
    frame::{
        DecoderOptions,
        control::{Action, Controller, Guide, Seen},
    },
    reference::{PlainBp, Reference},
};
use qcpolar_kernels::Llr;

pub(super) struct RoutedBp {
    bp: PlainBp,
    blocks: BlockTree,
    guide: Guide,
    controller: Controller,
    iterations: usize,
}

impl RoutedBp {
    /// The plan only tells what each move costs.
    pub fn new(code: &Code, plan: &Plan, options: &DecoderOptions) -> Self {
        let guide = Guide::new(code, plan);
        Self {
            bp: PlainBp::new(code.graph(), options.schedule, 0),
            blocks: plan.blocks,
            controller: Controller::new(&guide, false),
            iterations: options.max_iterations,
            guide,
        }
    }
}

impl Reference for RoutedBp {
    fn decode(&mut self, channel: &[f32]) -> usize {
        let Self { bp, blocks, guide, controller, .. } = self;
        let uncertainty = |llr: &f32| u32::from(uncertainty_of(llr.magnitude_in_steps()));
        let mut seen = Seen::Loaded { uncertainty: channel.iter().map(uncertainty).sum() };
        controller.begin(guide, self.iterations);
        bp.load(channel);
        let mut at = None;
        while let Action::Visit { block, .. } = controller.next(guide, seen) {
            bp.visit(*blocks, at.replace(block.into()), block.into());
            seen = Seen::Visited { doubt: 0, time_used: 0.0 };
        }
        bp.leave(*blocks, at.unwrap_or(0));
        1
    }

    fn guess(&mut self, rank: usize, codeword: bool, bits: &mut [bool]) {
        self.bp.guess(rank, codeword, bits);
    }
}
