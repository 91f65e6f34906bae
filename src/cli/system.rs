//! How the process ends when a signal comes or memory runs out.

use super::{files, say};
use std::{
    alloc::{GlobalAlloc, Layout, System},
    io,
    sync::{
        Arc, LazyLock,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread,
};

static IS_SIGNALLED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Runs `tidy` on Ctrl-C, SIGTERM or a hangup, and then lets the signal end the process.
#[cfg(unix)]
pub(super) fn before_a_fatal_signal(tidy: fn()) -> io::Result<()> {
    use signal_hook::{
        consts::{SIGHUP, SIGINT, SIGTERM},
        flag,
        iterator::Signals,
        low_level,
    };
    let hangup = (!is_ignored(SIGHUP)).then_some(SIGHUP);
    let fatal: Vec<_> = [SIGINT, SIGTERM].into_iter().chain(hangup).collect();
    let mut signals = Signals::new(&fatal)?;
    for &signal in &fatal {
        flag::register(signal, IS_SIGNALLED.clone())?;
    }
    let watch = move || {
        if let Some(signal) = signals.forever().next() {
            tidy();
            let _ = low_level::emulate_default_handler(signal);
        }
    };
    thread::Builder::new().spawn(watch).map(drop)
}

#[cfg(not(unix))]
pub(super) fn before_a_fatal_signal(_tidy: fn()) -> io::Result<()> {
    Ok(())
}

/// Whether the caller has set the signal aside, as `nohup` does.
#[cfg(unix)]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Does not return if a signal is about to end the process.
pub(super) fn wait_if_signalled() {
    while IS_SIGNALLED.load(SeqCst) {
        thread::park();
    }
}

/// glibc reserves 64 MiB of addresses for each thread's heap, which `ulimit -v` counts as memory.
/// Under such a limit the threads share one heap.
pub(super) fn spare_address_space() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `limit` is valid for writing, and `mallopt` may be called at any time.
    unsafe {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        if libc::getrlimit(libc::RLIMIT_AS, &mut limit) == 0
            && limit.rlim_cur != libc::RLIM_INFINITY
        {
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
    }
}

/// The system's allocator. Where Rust would abort for lack of memory, it says so and exits with 2.
#[derive(Debug)]
pub struct Allocator;

fn or_exit(memory: *mut u8, bytes: usize) -> *mut u8 {
    static IS_ENDING: AtomicBool = AtomicBool::new(false);
    if memory.is_null() {
        // Tidying may itself run out of memory, and so may other threads meanwhile.
        if !IS_ENDING.swap(true, SeqCst) {
            say(format_args!(
                "error: out of memory while asking for {bytes} bytes; use fewer --threads or less --memory, or raise the limit"
            ));
            files::discard_drafts();
        } else {
            thread::sleep(std::time::Duration::from_secs(1));
        }
        signal_hook::low_level::exit(2);
    }
    memory
}

// SAFETY: every call goes on to the system's allocator unchanged, and none unwinds.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's obligations are the same.
        or_exit(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's obligations are the same.
        or_exit(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: the caller's obligations are the same.
        or_exit(unsafe { System.realloc(memory, layout, bytes) }, bytes)
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller's obligations are the same.
        unsafe { System.dealloc(memory, layout) }
    }
}
