//! Belief propagation on one frame: a walk through a plan's tree, with its memory.

use super::{
    Evidence, Llrs, Plan, Precision, Sample, Scratch, SoftRequest, channel_rows, decisions::gather,
    port::Port,
};
use crate::interleave::Interleaver;
use bytemuck::cast_slice;
use qcpolar_kernels::{Team, Walk};
use std::{ops::Range, sync::Arc};

pub(crate) struct Engine {
    plan: Arc<Plan>,
    /// It starts with the channel's LLRs.
    memory: Scratch,
    port: Port,
    walk: Walk,
    /// Whether the codeword has been decided since the latest visit.
    is_finished: bool,
    /// For each slot, how many posterior LLRs were then zero.
    undecided: Vec<u32>,
}

impl Engine {
    pub fn new(
        plan: Arc<Plan>,
        transmitted: Range<usize>,
        interleaver: Option<Arc<Interleaver>>,
        memory: Scratch,
    ) -> Self {
        let (port, walk) = (Port { transmitted, interleaver }, Walk::new(plan.tree.clone()));
        Self { undecided: vec![0; plan.tree.slots()], plan, memory, port, walk, is_finished: false }
    }

    pub fn plan(&self) -> &Arc<Plan> {
        &self.plan
    }

    pub fn set_team(&mut self, team: Box<dyn Team>) {
        self.walk.set_team(team);
    }

    /// Puts a frame into the channel's rows, and keeps the messages. `gain` turns its values into
    /// units of LLR.
    pub fn load(&mut self, slot: usize, llrs: Llrs, gain: f32) {
        self.port.load(&self.plan, &mut self.memory, slot, llrs, gain);
        self.is_finished = false;
    }

    /// Adds noise to the channel's rows.
    pub fn perturb(&mut self, deviation: f32, seed: u32) {
        let (plan, memory) = (&*self.plan, &mut self.memory);
        match plan.shape.precision {
            _ if deviation == 0.0 => {}
            Precision::I8 => channel_rows::perturb::<i8>(plan, memory.values(), deviation, seed),
            Precision::F32 => channel_rows::perturb::<f32>(plan, memory.values(), deviation, seed),
        }
    }

    /// The sum of [`uncertainty_of`](super::uncertainty_of) over the channel's rows.
    pub fn uncertainty(&mut self) -> u32 {
        match self.plan.shape.precision {
            Precision::I8 => channel_rows::uncertainty::<i8>(&self.plan, self.memory.values()),
            Precision::F32 => channel_rows::uncertainty::<f32>(&self.plan, self.memory.values()),
        }
    }

    /// Forgets all messages, and begins with the frame in the channel's rows.
    pub fn start(&mut self) {
        self.walk.start(self.memory.values());
    }

    /// Does the same for the slots that are `fresh`, a bit for each. The other frames go on.
    pub fn restart_slots(&mut self, fresh: u64) {
        self.walk.restart_slots(self.memory.values(), fresh);
    }

    /// Has the coming visits fetch these bytes into the cache.
    pub fn fetch(&mut self, bytes: &[u8]) {
        self.walk.fetch(bytes);
    }

    /// Moves to a block and visits it. Returns the doubt of its decisions: about twice the number
    /// that it expects to be wrong.
    pub fn visit(&mut self, block: u16, hard: bool) -> u32 {
        self.is_finished = false;
        self.walk.visit(self.memory.values(), block.into(), hard)
    }

    /// If there are several slots, a visit leaves its doubt to be taken here, one for each.
    pub fn take_doubts(&mut self, doubts: &mut [u32]) {
        self.walk.take_doubts(doubts);
    }

    /// The box-plus operations, each on one pair of messages, that hard blocks have saved since the
    /// last call.
    pub fn take_saved_box_plus(&mut self) -> u64 {
        u64::from(self.walk.take_saved_box_plus()) * self.plan.lifting as u64
    }

    /// The latest K decisions, which an `Unlabeler` turns into the message. Those of a systematic
    /// code are its message, and need a [finish](Self::finish) first.
    pub fn decisions(&self, slot: usize, output: &mut [u8]) {
        gather(self.walk.bits(), &self.plan.message_rows, (self.plan.lifting, slot), output);
    }

    /// The signs of the N posterior LLRs of a bare code. Returns whether none of those is zero.
    pub fn codeword(&mut self, slot: usize, output: &mut [u8]) -> bool {
        self.finish();
        gather(self.walk.bits(), &self.plan.codeword_rows, (self.plan.lifting, slot), output);
        self.undecided[slot] == 0
    }

    /// Decides the codeword.
    pub fn finish(&mut self) {
        if !std::mem::replace(&mut self.is_finished, true) {
            self.undecided[0] = self.walk.finish(self.memory.values());
            if self.undecided.len() > 1 {
                self.walk.take_doubts(&mut self.undecided);
            }
        }
    }

    /// How strongly the messages so far confirm the channel's LLRs.
    pub fn evidence(&mut self) -> Evidence {
        self.finish();
        let (plan, memory) = (&*self.plan, &*self.memory.values::<u8>());
        let extrinsic = &memory[plan.tree.extrinsic()];
        let channel = &memory[..extrinsic.len()];
        match plan.shape.precision {
            Precision::I8 => Evidence::of::<i8>(plan, cast_slice(channel), cast_slice(extrinsic)),
            Precision::F32 => Evidence::of::<f32>(plan, cast_slice(channel), cast_slice(extrinsic)),
        }
    }

    /// Writes an LLR for each transmitted bit.
    pub fn soft_output<S: Sample>(&mut self, request: SoftRequest, llrs: &mut [S]) {
        self.finish();
        self.port.soft_output(&self.plan, &mut self.memory, request, llrs);
    }
}
