//! State that threads share, and that one call changes in many steps.

use crate::watch::TURN;
use pyo3::{exceptions::PyRuntimeError, prelude::*};
use std::{
    sync::{Condvar, Mutex, MutexGuard, PoisonError},
    thread::{self, ThreadId},
};

/// Calls that change the state take turns, so that the steps of two never mix. A call that only
/// reads it waits for one step.
pub struct Shared<T> {
    state: Mutex<T>,
    caller: Mutex<Option<ThreadId>>,
    is_free: Condvar,
}

/// The right to change the state, until it is dropped.
pub struct Call<'a, T>(&'a Shared<T>);

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<T: Send> Shared<T> {
    pub fn new(state: T) -> Self {
        Self { state: Mutex::new(state), caller: Mutex::new(None), is_free: Condvar::new() }
    }

    pub fn read<R: Send>(&self, py: Python, look: impl FnOnce(&T) -> R + Send) -> R {
        py.detach(|| look(&lock(&self.state)))
    }

    /// Waits for any other call to end, and hears Ctrl-C meanwhile.
    pub fn call(&self, py: Python) -> PyResult<Call<'_, T>> {
        let this_thread = thread::current().id();
        let try_for_a_turn = || {
            let is_busy =
                |caller: &mut Option<ThreadId>| caller.is_some_and(|it| it != this_thread);
            let waited = self.is_free.wait_timeout_while(lock(&self.caller), TURN, is_busy);
            let (mut caller, _) = waited.unwrap_or_else(PoisonError::into_inner);
            let before = *caller;
            caller.get_or_insert(this_thread);
            before
        };
        loop {
            match py.detach(try_for_a_turn) {
                None => return Ok(Call(self)),
                Some(caller) if caller == this_thread => {
                    let message =
                        "a signal handler cannot use a link in the middle of another call";
                    return Err(PyRuntimeError::new_err(message));
                }
                Some(_) => py.check_signals()?,
            }
        }
    }
}

impl<T> Call<'_, T> {
    /// The state for one step. Hold it only without the GIL.
    pub fn state(&self) -> MutexGuard<'_, T> {
        lock(&self.0.state)
    }
}

impl<T> Drop for Call<'_, T> {
    fn drop(&mut self) {
        *lock(&self.0.caller) = None;
        self.0.is_free.notify_one();
    }
}
