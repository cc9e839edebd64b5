//! openContentUri: the one call whose wire format makes its reply wait for an app.
//!
//! The caller's Binder thread waits, without the lock and no longer than the core's timer.

use std::sync::mpsc::channel;

use amsd_ipc::call_types::*;
use amsd_model::text::{truncated, Escaped};

use crate::parts::log_tags::TAG;
use crate::state::apply;
use crate::system::System;

pub(super) fn open_content_uri(
    system: &System,
    caller: Caller,
    uri: Uri,
) -> Result<Option<OwnedFd>> {
    let (waiter, answer) = channel();
    {
        let mut state = system.lock();
        state.open_files.check_limits(caller.uid)?;
        let request = apply!(state, begin_open_file(caller, uri.clone()))?;
        // The provider's process may have failed to start already.
        if state.core().is_request_open(request) {
            state.open_files.add(request, caller.uid, waiter);
        } else {
            drop(waiter);
        }
    }
    let cause = match answer.recv() {
        Ok(Ok(file)) => return Ok(Some(file)),
        Ok(Err(cause)) => cause,
        Err(_) => "the provider could not be started".to_owned(),
    };
    let uri = Escaped(uri.to_safe_string());
    log::warn!(target: TAG, "Cannot open {uri}: {}", Escaped(truncated(&cause, 1024)));
    Ok(None)
}

pub(super) fn report_opened_file(
    system: &System,
    caller: Caller,
    request: WaitId,
    file: Option<OwnedFd>,
    failure: Option<String>,
) -> Result<()> {
    // Closing an app's descriptor can block, so one that is not wanted is dropped after the lock.
    let waiter = {
        let mut state = system.lock();
        apply!(state, finish_open_file(caller, request))?;
        state.open_files.remove(request)
    };
    if let Some(waiter) = waiter {
        let _ = waiter.send(file.ok_or_else(|| failure.unwrap_or_default()));
    }
    Ok(())
}
