//! Telling when a thread did not run.
//!
//! The thread's CPU clock stands still while the system runs something else, and in most virtual
//! machines also while the host does. So it falls behind the wall clock.

use std::{
    sync::LazyLock,
    time::{Duration, Instant},
};

/// The two clocks are read one after the other, and their rates differ a little.
const READING_TIME: Duration = Duration::from_micros(2);
const DRIFT: f64 = 1e-3;

#[derive(Clone, Copy)]
pub(super) struct Stopwatch {
    pub started: Instant,
    cpu: Option<Duration>,
}

impl Stopwatch {
    pub fn start() -> Self {
        Self { started: Instant::now(), cpu: thread_time() }
    }

    /// Whether the system has a CPU clock that is fine enough. Some count only whole ticks.
    pub fn sees_preemption() -> bool {
        static IS_FINE: LazyLock<bool> = LazyLock::new(|| {
            let advances = |_| {
                let watch = Stopwatch::start();
                while watch.started.elapsed() < 10 * READING_TIME {}
                thread_time() > watch.cpu
            };
            (0..3).all(advances)
        });
        *IS_FINE
    }

    /// Whether this thread lost its core between the start and `end`, which has just passed.
    pub fn was_preempted(&self, end: Instant) -> bool {
        let ran = thread_time().zip(self.cpu).map(|(now, then)| now.saturating_sub(then));
        let passed = (end - self.started).mul_f64(1.0 - DRIFT);
        Self::sees_preemption() && ran.is_some_and(|ran| ran + READING_TIME < passed)
    }
}

fn thread_time() -> Option<Duration> {
    #[cfg(unix)]
    return read_clock(libc::CLOCK_THREAD_CPUTIME_ID);
    #[cfg(not(unix))]
    None
}

/// The CPU time of all the threads of this process.
pub(super) fn process_time() -> Option<Duration> {
    #[cfg(unix)]
    return read_clock(libc::CLOCK_PROCESS_CPUTIME_ID);
    #[cfg(not(unix))]
    None
}

#[cfg(unix)]
fn read_clock(clock: libc::clockid_t) -> Option<Duration> {
    // SAFETY: zeros are a valid `timespec`, and the call only fills it in.
    let (status, time) = unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        (libc::clock_gettime(clock, &mut time), time)
    };
    (status == 0).then(|| Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn time_off_the_core_is_seen_and_time_on_it_is_not() {
        let watch = Stopwatch::start();
        std::thread::sleep(Duration::from_millis(2));
        assert_eq!(watch.was_preempted(Instant::now()), Stopwatch::sees_preemption());
        let is_undisturbed = |_| {
            let watch = Stopwatch::start();
            while watch.started.elapsed() < Duration::from_micros(50) {}
            !watch.was_preempted(Instant::now())
        };
        assert!((0..1000).any(is_undisturbed));
    }
}
