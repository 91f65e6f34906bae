//! Threads that share the sweeps of one frame. This is the one place where they share a buffer.
//!
//! The operations of a step are independent, so a large step is cut into one part for each thread.
//! A helper claims its own part, and the leader takes any that is still unclaimed when it has done
//! its own. A helper that is asleep or has no core therefore delays nobody.

use super::pinning::Pinner;
use crate::{
    Error, Precision,
    decode::{Plan, Scratch, Sweeper},
};
use qcpolar_kernels::{Llr, Memory, RawMemory, Share};
use std::{
    cell::UnsafeCell,
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU8, Ordering::*},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

/// A step that writes fewer bytes is done sooner than another core could be told about it.
const WORTH_SHARING_BYTES: usize = 16 << 10;
/// How long a helper looks for work before it sleeps.
const PATIENCE: Duration = Duration::from_micros(500);

const DONE: u8 = 0;
const OFFERED: u8 = 1;
const CLAIMED: u8 = 2;

/// One helper's part of the current step, on cache lines of its own.
#[repr(align(128))]
struct Mailbox {
    state: AtomicU8,
    task: UnsafeCell<Option<(Share, RawMemory<u8>)>>,
    dismissed: AtomicBool,
}

// SAFETY: the leader writes `task` only in state DONE, and only the thread that moved the state
// from OFFERED to CLAIMED reads it. Its pointers are used only until the state is DONE again.
unsafe impl Sync for Mailbox {}
// SAFETY: as above.
unsafe impl Send for Mailbox {}

impl Mailbox {
    /// Runs the part on offer, unless there is none or another thread was quicker.
    fn try_run(&self, plan: &Plan) -> bool {
        if self.state.load(Relaxed) != OFFERED
            || self.state.compare_exchange(OFFERED, CLAIMED, Acquire, Relaxed).is_err()
        {
            return false;
        }
        // SAFETY: this thread claimed the task, and `Team::iterate_as` offered it under the terms
        // of `run_share`.
        unsafe {
            if let Some((share, memory)) = &*self.task.get() {
                run_share(plan, share, *memory);
            }
        }
        self.state.store(DONE, Release);
        true
    }

    fn help(&self, plan: &Plan) {
        let (mut idle_since, mut spins) = (Instant::now(), 0);
        while !self.dismissed.load(Acquire) {
            if self.try_run(plan) {
                (idle_since, spins) = (Instant::now(), 0);
            } else if relax(&mut spins) && idle_since.elapsed() > PATIENCE {
                thread::park();
                idle_since = Instant::now();
            }
        }
    }
}

/// Spins, and now and then gives the core to a thread that may be waiting for it; then says so.
fn relax(spins: &mut u32) -> bool {
    *spins = (*spins + 1) % 128;
    if *spins == 0 {
        thread::yield_now()
    } else {
        std::hint::spin_loop()
    }
    *spins == 0
}

/// # Safety
/// As for `Backend::run_share`, with values of the plan's precision.
unsafe fn run_share(plan: &Plan, share: &Share, memory: RawMemory<u8>) {
    let backend = plan.shape.backend;
    // SAFETY: the caller's obligations are the same.
    unsafe {
        match plan.shape.precision {
            Precision::I8 => backend.run_share::<i8>(&plan.iteration, share, memory.cast()),
            Precision::F32 => backend.run_share::<f32>(&plan.iteration, share, memory.cast()),
        }
    }
}

struct Helper {
    mailbox: Arc<Mailbox>,
    thread: JoinHandle<()>,
    /// Every decision adds to a tally, so each part has its own.
    tally: Scratch,
}

/// The thread that iterates is the leader.
pub(super) struct Team {
    plan: Arc<Plan>,
    helpers: Vec<Helper>,
    /// The steps in order: one to share, or several for the leader alone.
    stretches: Vec<(Range<usize>, bool)>,
}

impl Team {
    pub fn new(plan: &Arc<Plan>, threads: usize, pinner: &mut Pinner) -> Result<Self, Error> {
        assert!(plan.shape.shared, "only a shared plan keeps the operations of a step apart");
        let program = &plan.iteration;
        let mut stretches: Vec<(Range<usize>, bool)> = Vec::new();
        for step in 0..program.steps() {
            let operations = program.count(step..step + 1, |_| true);
            let is_large = operations > 1
                && operations * plan.row.lanes * plan.value_bytes() >= WORTH_SHARING_BYTES;
            match stretches.last_mut() {
                Some((steps, false)) if !is_large => steps.end += 1,
                _ => stretches.push((step..step + 1, is_large)),
            }
        }
        let mut team = Self { plan: plan.clone(), helpers: Vec::new(), stretches };
        for _ in 1..threads {
            let mailbox = Arc::new(Mailbox {
                state: DONE.into(),
                task: None.into(),
                dismissed: false.into(),
            });
            let own = (mailbox.clone(), plan.clone());
            let thread = pinner.spawn(|| own, |(mailbox, plan)| mailbox.help(&plan))?;
            team.helpers.push(Helper {
                mailbox,
                thread,
                tally: Scratch::owned(plan.row.stride * plan.value_bytes()),
            });
        }
        Ok(team)
    }

    fn iterate_as<T: Llr>(&mut self, memory: Memory<'_, u8>) {
        let (plan, parts) = (&*self.plan, self.helpers.len() + 1);
        let (rows, tally): (&mut [T], &mut [T]) =
            (bytemuck::cast_slice_mut(memory.rows), bytemuck::cast_slice_mut(memory.tally));
        assert_eq!(tally.len(), plan.row.stride, "the helpers' tallies stand in for this one");
        let checked = plan
            .shape
            .backend
            .check(&plan.iteration, Memory { rows, bits: memory.bits, tally, carry: memory.carry })
            .cast();
        self.helpers.iter().for_each(|helper| helper.thread.thread().unpark());

        for (steps, is_shared) in &self.stretches {
            let helpers = if *is_shared { &mut self.helpers[..] } else { &mut [] };
            for (part, helper) in (1..).zip(&mut *helpers) {
                let memory = RawMemory { tally: helper.tally.values().as_mut_ptr(), ..checked };
                // SAFETY: the state is DONE, so no other thread looks at the task.
                unsafe {
                    *helper.mailbox.task.get() =
                        Some((Share { steps: steps.clone(), part, parts }, memory))
                };
                helper.mailbox.state.store(OFFERED, Release);
            }
            // SAFETY: the memory is checked, and borrowed until all parts are DONE below. In a shared
            // plan no operation writes a row that another of its step uses, and tallies are apart.
            unsafe {
                run_share(
                    plan,
                    &Share { steps: steps.clone(), part: 0, parts: helpers.len() + 1 },
                    checked,
                )
            };
            for helper in &*helpers {
                helper.mailbox.try_run(plan);
            }
            let mut spins = 0;
            while helpers.iter().any(|helper| helper.mailbox.state.load(Acquire) != DONE) {
                relax(&mut spins);
            }
        }

        for helper in &mut self.helpers {
            for (total, part) in tally.iter_mut().zip(helper.tally.values::<T>()) {
                *total = total.add(std::mem::replace(part, T::ZERO));
            }
        }
    }
}

impl Sweeper for Team {
    fn iterate(&mut self, memory: Memory<'_, u8>) {
        match self.plan.shape.precision {
            Precision::I8 => self.iterate_as::<i8>(memory),
            Precision::F32 => self.iterate_as::<f32>(memory),
        }
    }
}

impl Drop for Team {
    fn drop(&mut self) {
        for Helper { mailbox, thread, .. } in self.helpers.drain(..) {
            mailbox.dismissed.store(true, Release);
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}
