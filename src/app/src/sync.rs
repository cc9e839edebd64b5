//! Locking without poison: a panic ends an app's process, so nobody sees half-changed data.

use std::sync::{LockResult, Mutex, MutexGuard, PoisonError};

pub(crate) fn unpoisoned<T>(result: LockResult<T>) -> T {
    result.unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    unpoisoned(mutex.lock())
}
