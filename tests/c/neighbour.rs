//! Another Rust library that a host links, with its own copy of the runtime.

/// Unwinds, and says whether it was caught.
#[unsafe(no_mangle)]
pub extern "C" fn neighbour_catches() -> bool {
    std::panic::catch_unwind(|| std::panic::resume_unwind(Box::new(()))).is_err()
}
