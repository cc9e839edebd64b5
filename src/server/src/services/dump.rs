//! Answers the dump transaction, whose caller may never read what is written.

use std::io::Write;
use std::sync::atomic::Ordering;
use std::time::Duration;

use amsd_dump::{Dump, DumpOptions};
use amsd_model::protocol::Caller;
use amsd_model::{Error, Result};
use amsd_sys::{clock, DeadlineWriter};

use crate::system::System;

/// Dumps may tie up only so many of the Binder threads.
const MAX_DUMPS: usize = 8;

/// Writes the dump that `collect` returns, or else its error, for a caller that holds DUMP.
///
/// `collect` locks the state only to fill its struct. The text or JSON is made here, without the lock.
pub(super) fn write_dump(
    system: &System,
    caller: Caller,
    out: &mut dyn Write,
    args: &[String],
    collect: &dyn Fn(DumpOptions) -> Result<Dump>,
) -> Result<()> {
    let timeout = {
        let state = system.lock();
        let core = state.core();
        core.enforce_permission(caller, "android.permission.DUMP", "dump")?;
        core.config().scaled(core.config().timeout_dump)
    };
    let result = if system.dumps.fetch_add(1, Ordering::Relaxed) < MAX_DUMPS {
        collect_and_write(out, args, collect, timeout)
    } else {
        Err(Error::limit("dumps at a time", MAX_DUMPS, "too many dumps"))
    };
    system.dumps.fetch_sub(1, Ordering::Relaxed);
    let mut state = system.lock();
    state.heap.note_work(clock::monotonic());
    state.settle();
    result
}

fn collect_and_write(
    out: &mut dyn Write,
    args: &[String],
    collect: &dyn Fn(DumpOptions) -> Result<Dump>,
    timeout: Duration,
) -> Result<()> {
    let collected = DumpOptions::parse(args).and_then(|options| {
        let json = options.json;
        Ok((collect(options)?, json))
    });
    let out = DeadlineWriter::new(out, timeout);
    match collected {
        Ok((dump, json)) => out
            .and_then(|mut out| dump.write_to(&mut out, json))
            .map_err(|error| Error::illegal_state(error.to_string())),
        Err(error) => {
            // The reply has no room for a cause, so it is written in place of the dump.
            let _ = out.and_then(|mut out| out.write_all(format!("{error}\n").as_bytes()));
            Err(error)
        }
    }
}
