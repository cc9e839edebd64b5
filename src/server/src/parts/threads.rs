//! The size of the Binder thread pool, and helpers for the server's threads.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{io, thread};

/// The most threads that the driver may ask for. Only dumps and installs keep one for long.
pub(crate) const BINDER_THREADS: u32 = 32;

/// Starts a thread that nobody joins.
pub(crate) fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    thread::Builder::new().name(name.to_owned()).spawn(work)?;
    Ok(())
}

/// A panic ends the server, so no lock is ever found poisoned.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
