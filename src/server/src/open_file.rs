//! openContentUri: the one call whose wire format makes its reply wait for an app.
//!
//! The caller's Binder thread waits, without the lock and no longer than the core's timer. Few may
//! wait at once, so a provider that hangs cannot use the thread pool up.

use std::collections::BTreeMap;
use std::sync::mpsc::{channel, Sender};

use amsd_ipc::call_types::*;
use amsd_model::text::{truncated, Escaped};

use crate::boot::BINDER_THREADS;
use crate::system::System;
use crate::TAG;

const WAITING_IN_ALL: usize = BINDER_THREADS as usize / 4;
const WAITING_PER_UID: usize = WAITING_IN_ALL / 2;

/// The callers that wait, by request.
#[derive(Default)]
pub(crate) struct OpenFiles(BTreeMap<WaitId, (Uid, Sender<Result<OwnedFd, String>>)>);

impl OpenFiles {
    /// Nobody waits for a request that an earlier server made.
    pub fn fail(&mut self, request: WaitId, cause: String) {
        if let Some((_, waiter)) = self.0.remove(&request) {
            let _ = waiter.send(Err(cause));
        }
    }
}

impl System {
    pub(crate) fn open_content_uri(&self, caller: Caller, uri: Uri) -> Result<Option<OwnedFd>> {
        let (waiter, answer) = channel();
        {
            let mut state = self.lock();
            let waiting = &state.open_files.0;
            let own = waiting.values().filter(|(uid, _)| *uid == caller.uid).count();
            if waiting.len() >= WAITING_IN_ALL || own >= WAITING_PER_UID {
                let cause = format!("too many calls of openContentUri are waiting: the limit is {WAITING_PER_UID} for a uid, and {WAITING_IN_ALL} in all");
                return Err(Error::new(ErrorKind::LimitExceeded, cause));
            }
            let request = state.begin_open_file(caller, uri.clone())?;
            // The provider's process may have failed to start already.
            if state.core.is_request_open(request) {
                state.open_files.0.insert(request, (caller.uid, waiter));
            } else {
                drop(waiter);
            }
        }
        let file =
            answer.recv().unwrap_or_else(|_| Err("the provider could not be started".to_owned()));
        let uri = Escaped(uri.to_safe_string());
        Ok(file.inspect_err(|cause| log::warn!(target: TAG, "Cannot open {uri}: {}", Escaped(truncated(cause, 1024)))).ok())
    }

    pub(crate) fn report_opened_file(
        &self,
        caller: Caller,
        request: WaitId,
        file: Option<OwnedFd>,
        failure: Option<String>,
    ) -> Result<()> {
        // Closing an app's descriptor can block, so one that is not wanted is dropped after the lock.
        let waiter = {
            let mut state = self.lock();
            state.finish_open_file(caller, request)?;
            state.open_files.0.remove(&request)
        };
        if let Some((_, waiter)) = waiter {
            let _ = waiter.send(file.ok_or_else(|| failure.unwrap_or_default()));
        }
        Ok(())
    }
}
