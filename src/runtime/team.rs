//! Threads that share the sweeps of one frame. This is the one place where they share a buffer.
//!
//! The operations of a step are independent, so a large step is cut into one part for each thread.
//! A helper claims its own part, and the leader takes any that is still unclaimed when it has done
//! its own. A helper that is asleep or has no core therefore delays nobody.

use super::pinning::Pinner;
use crate::{
    decode::{Plan, Precision, Scratch, Sweeper},
    error::Error,
};
use qcpolar_kernels::{Call, Llr, Memory, Operation, Program, RawMemory, Share};
use std::{
    cell::UnsafeCell,
    collections::HashSet,
    panic::{self, AssertUnwindSafe},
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
    task: UnsafeCell<Option<(Call, Share, RawMemory<u8>)>>,
    dismissed: AtomicBool,
    has_panicked: AtomicBool,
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
        // SAFETY: this thread claimed the task, and `Team::run_step` offered it under the terms
        // of `run_share`.
        let run = || unsafe {
            if let Some((call, share, memory)) = &*self.task.get() {
                run_share(plan, call, *share, *memory);
            }
        };
        // The leader waits for the part to be done, however it ends.
        if panic::catch_unwind(AssertUnwindSafe(run)).is_err() {
            self.has_panicked.store(true, Relaxed);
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
unsafe fn run_share(plan: &Plan, call: &Call, share: Share, memory: RawMemory<u8>) {
    let (backend, calls) = (plan.shape.backend, std::slice::from_ref(call));
    // SAFETY: the caller's obligations are the same.
    unsafe {
        match plan.shape.precision {
            Precision::I8 => backend.run_share::<i8>(&plan.program, calls, share, memory.cast()),
            Precision::F32 => backend.run_share::<f32>(&plan.program, calls, share, memory.cast()),
        }
    }
}

/// Whether no operation of a step writes a row that another one uses.
fn is_independent(program: &Program, step: usize) -> bool {
    let (mut read, mut written) = (HashSet::new(), HashSet::new());
    for Operation { kind, inputs, outputs, .. } in program.operations(step..step + 1) {
        read.extend(inputs.into_iter().map(|row| (false, row)));
        // Rows of bits have numbers of their own.
        if !outputs.into_iter().all(|row| written.insert((kind.decides(), row))) {
            return false;
        }
    }
    read.is_disjoint(&written)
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
    /// For each step, the first from there on that is large enough to split.
    next_large: Vec<usize>,
}

impl Team {
    pub fn new(plan: &Arc<Plan>, threads: usize, pinner: &mut Pinner) -> Result<Self, Error> {
        assert!(plan.shape.threaded, "only a threaded plan keeps the operations of a step apart");
        let steps = plan.program.steps();
        let mut next_large = vec![steps; steps + 1];
        for step in (0..steps).rev() {
            let operations = plan.program.count(step..step + 1, |_| true);
            let is_large = operations > 1
                && operations * plan.row.lanes * plan.value_bytes() >= WORTH_SHARING_BYTES;
            assert!(!is_large || is_independent(&plan.program, step), "threads would race");
            next_large[step] = if is_large { step } else { next_large[step + 1] };
        }
        let mut team = Self { plan: plan.clone(), helpers: Vec::new(), next_large };
        for _ in 1..threads {
            let mailbox = Arc::new(Mailbox {
                state: DONE.into(),
                task: None.into(),
                dismissed: false.into(),
                has_panicked: false.into(),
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

    fn run_as<T: Llr>(&mut self, calls: &[Call], memory: Memory<'_, u8>) {
        let Memory { rows, bits, tally, write_mask } = memory;
        let (rows, tally): (&mut [T], &mut [T]) =
            (bytemuck::cast_slice_mut(rows), bytemuck::cast_slice_mut(tally));
        assert_eq!(tally.len(), self.plan.row.stride, "the helpers' tallies stand in for this one");
        let memory = Memory { rows, bits, tally, write_mask };
        let checked = self.plan.shape.backend.check(&self.plan.program, calls, memory).cast();

        let mut was_split = false;
        for &Call { ref steps, carry } in calls {
            let mut first = steps.start;
            while first < steps.end {
                let large = self.next_large[first].min(steps.end);
                // SAFETY: the memory is checked for these calls, and borrowed until this returns.
                unsafe {
                    let alone = Call { steps: first..large, carry };
                    run_share(&self.plan, &alone, Share::WHOLE, checked);
                    if large < steps.end {
                        self.run_step(&Call { steps: large..large + 1, carry }, checked);
                        was_split = true;
                    }
                }
                first = large + 1;
            }
        }
        for helper in self.helpers.iter_mut().filter(|_| was_split) {
            for (total, part) in tally.iter_mut().zip(helper.tally.values::<T>()) {
                *total = total.add(std::mem::replace(part, T::ZERO));
            }
        }
    }

    /// Splits a single step among the threads, and returns when all parts are done.
    ///
    /// # Safety
    /// The memory is checked for this call, and no other thread uses it.
    unsafe fn run_step(&mut self, call: &Call, memory: RawMemory<u8>) {
        let parts = self.helpers.len() + 1;
        for (part, helper) in (1..).zip(&mut self.helpers) {
            let memory = RawMemory { tally: helper.tally.values().as_mut_ptr(), ..memory };
            let task = (call.clone(), Share { part, parts }, memory);
            // SAFETY: the state is DONE, so no other thread looks at the task.
            unsafe { *helper.mailbox.task.get() = Some(task) };
            helper.mailbox.state.store(OFFERED, Release);
            helper.thread.thread().unpark();
        }
        // SAFETY: in a threaded plan no operation writes a row that another of its step uses, and
        // each part has a tally of its own.
        let own = || unsafe { run_share(&self.plan, call, Share { part: 0, parts }, memory) };
        // A panic may go on, and free the rows, only when no helper uses them.
        let is_own_done = panic::catch_unwind(AssertUnwindSafe(own)).is_ok();
        for helper in &self.helpers {
            helper.mailbox.try_run(&self.plan);
        }
        let mut spins = 0;
        while self.helpers.iter().any(|helper| helper.mailbox.state.load(Acquire) != DONE) {
            relax(&mut spins);
        }
        let is_whole = self.helpers.iter().all(|helper| !helper.mailbox.has_panicked.load(Relaxed));
        assert!(is_own_done && is_whole, "a thread of the team panicked");
    }
}

impl Sweeper for Team {
    fn run(&mut self, calls: &[Call], memory: Memory<'_, u8>) {
        match self.plan.shape.precision {
            Precision::I8 => self.run_as::<i8>(calls, memory),
            Precision::F32 => self.run_as::<f32>(calls, memory),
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
