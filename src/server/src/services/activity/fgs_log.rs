//! The logFgsApi calls. Android keeps them for statistics alone, so they only write to the log.

use std::fmt::Arguments;

use amsd_ipc::call_types::*;

use crate::parts::log_tags::TAG;
use crate::system::System;

pub(super) fn log_fgs_api_begin(
    system: &System,
    caller: Caller,
    api: i32,
    uid: Uid,
    pid: Pid,
) -> Result<()> {
    log_fgs_api(system, caller, format_args!("{api} begins for uid {uid}, pid {pid}"))
}

pub(super) fn log_fgs_api_end(
    system: &System,
    caller: Caller,
    api: i32,
    uid: Uid,
    pid: Pid,
) -> Result<()> {
    log_fgs_api(system, caller, format_args!("{api} ends for uid {uid}, pid {pid}"))
}

pub(super) fn log_fgs_api_state_changed(
    system: &System,
    caller: Caller,
    api: i32,
    state: i32,
    uid: Uid,
    pid: Pid,
) -> Result<()> {
    log_fgs_api(system, caller, format_args!("{api} has state {state} for uid {uid}, pid {pid}"))
}

fn log_fgs_api(system: &System, caller: Caller, what: Arguments<'_>) -> Result<()> {
    let needed = permission::LOG_FOREGROUND_RESOURCE_USE;
    system.lock().core().enforce_permission(caller, needed, "logFgsApi()")?;
    log::info!(target: TAG, "Foreground service API {what}");
    Ok(())
}
