//! Answers the dump transaction, whose caller may never read what is written.

use std::io::Write;
use std::sync::atomic::Ordering;

use amsd_model::protocol::Caller;
use amsd_model::{Error, Result};
use amsd_sys::{clock, DeadlineWriter};

use crate::system::System;

/// Dumps may tie up only so many of the Binder threads.
const MAX_DUMPS: usize = 8;

/// Writes what `render` returns, or else its error, for a caller that holds DUMP.
pub(super) fn write_dump(
    system: &System,
    caller: Caller,
    out: &mut dyn Write,
    render: impl FnOnce() -> Result<String>,
) -> Result<()> {
    let timeout = {
        let state = system.lock();
        let core = state.core();
        core.enforce_permission(caller, "android.permission.DUMP", "dump")?;
        core.config().scaled(core.config().timeout_dump)
    };
    let result = if system.dumps.fetch_add(1, Ordering::Relaxed) < MAX_DUMPS {
        let (text, result) = match render() {
            Ok(text) => (text, Ok(())),
            Err(error) => (format!("{error}\n"), Err(error)),
        };
        let written =
            DeadlineWriter::new(out, timeout).and_then(|mut out| out.write_all(text.as_bytes()));
        result.and(written.map_err(|error| Error::illegal_state(error.to_string())))
    } else {
        Err(Error::limit("dumps at a time", MAX_DUMPS, "too many dumps"))
    };
    system.dumps.fetch_sub(1, Ordering::Relaxed);
    let mut state = system.lock();
    state.heap.note_work(clock::monotonic());
    state.settle();
    result
}
