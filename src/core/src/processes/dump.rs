//! `dumpsys activity processes`, `lru`, `oom`, `exit-info` and `lastanr`.

use amsd_dump::activity::{
    AttachedClient, BadProcess, Exit, ExitInfoDump, LastAnrDump, LruDump, OomDump, Process,
    ProcessDetails, ProcessLabel, ProcessesDump, UidLabel, UidState,
};
use amsd_dump::{millis, DumpOptions};
use amsd_model::protocol::RunningProcess;
use amsd_model::{Pid, ProcessId, Uid};

use super::list::ProcessList;
use super::record::{FreezeState, ProcessKind, ProcessRecord};
use crate::env::Env;
use crate::event::Pressure;
use crate::packages::PackageManager;

/// Every process that has a pid, but for clients, last used first.
pub(crate) fn running_processes(list: &ProcessList) -> Vec<RunningProcess> {
    let describe = |record: &ProcessRecord| {
        Some(RunningProcess {
            name: record.name.to_string(),
            pid: record.pid?,
            uid: record.uid,
            packages: record.packages().map(|package| package.to_string()).collect(),
            adj: record.oom.kernel.adj,
            state: record.oom.current.state,
            reason: record.oom.current.reason.label().to_owned(),
            frozen: record.freeze_state == FreezeState::Frozen,
        })
    };
    list.lru().into_iter().filter_map(describe).collect()
}

/// How the dumps of other areas name `process`, which may be dead.
pub(crate) fn process_label(env: &Env, list: &ProcessList, process: ProcessId) -> ProcessLabel {
    let Some(record) = list.get(process) else { return ProcessLabel::default() };
    ProcessLabel {
        name: Some(record.name.clone()),
        pid: record.pid,
        id: process,
        uid: uid_label(env, record.uid),
        is_client: record.kind == ProcessKind::Client,
    }
}

fn uid_label(env: &Env, uid: Uid) -> UidLabel {
    if env.config.is_app_uid(uid) {
        UidLabel::App(uid - env.config.first_app_uid)
    } else if env.config.is_isolated_uid(uid) {
        UidLabel::Isolated(uid - env.config.first_isolated_uid)
    } else {
        UidLabel::Other(uid)
    }
}

/// The processes that have a pid, last used first.
fn shown_processes(env: &Env, list: &ProcessList, options: &DumpOptions) -> Vec<Process> {
    let mut shown = Vec::new();
    for record in list.lru() {
        let Some(pid) = record.pid else { continue };
        if record.packages().any(|package| shows(options, package)) {
            shown.push(dump_process(env, list, pid, record));
        }
    }
    shown
}

fn dump_process(env: &Env, list: &ProcessList, pid: Pid, record: &ProcessRecord) -> Process {
    let (current, kernel) = (record.oom.current, record.oom.kernel);
    let client = current.reason.client().and_then(|client| list.get(client));
    Process {
        id: record.id,
        name: record.name.clone(),
        pid,
        uid: record.uid,
        packages: record.packages().cloned().collect(),
        adj: kernel.adj,
        state: current.state.name().into(),
        reason: current.reason.label().into(),
        client: client.map(|client| client.name.clone()),
        sched_group: kernel.group.name().into(),
        frozen: record.freeze_state == FreezeState::Frozen,
        attached: record.attached,
        persistent: record.persistent,
        isolated: record.is_isolated(),
        details: ProcessDetails {
            uid_label: uid_label(env, record.uid),
            age_ms: millis(env.now.saturating_sub(record.started)),
            started_for: record.started_for.map(|cause| cause.name().into()),
            state_code: current.state.code(),
            client_pid: client.and_then(|client| client.pid),
            has_shown_ui: record.oom.has_shown_ui,
            trim_memory_level: record.oom.trim_level,
            instrumentation: record.instrumentation.as_ref().map(|run| run.start.name.clone()),
        },
    }
}

pub(crate) fn processes(
    env: &Env,
    packages: &PackageManager,
    list: &ProcessList,
    pressure: Option<Pressure>,
    options: &DumpOptions,
) -> ProcessesDump {
    // A client has no package, so it is shown only when none is asked for.
    let shows_all = shows(options, "");
    let shows_uid =
        |uid| shows_all || packages.of_uid(uid).any(|package| shows(options, &package.info.name));
    let mut clients = Vec::new();
    for ProcessRecord { kind, name, pid, uid, .. } in list.all() {
        if shows_all && *kind == ProcessKind::Client {
            clients.push(AttachedClient { name: name.clone(), pid: *pid, uid: *uid });
        }
    }
    let mut uids = Vec::new();
    for (uid, record) in list.uids.all() {
        if shows_uid(uid) {
            let (uid_label, state) = (uid_label(env, uid), record.state.name().into());
            uids.push(UidState { uid, uid_label, state, idle: record.idle });
        }
    }
    let mut bad_processes = Vec::new();
    for (uid, name) in list.app_errors.bad_processes() {
        if shows_uid(*uid) {
            bad_processes.push(BadProcess { name: name.clone(), uid: *uid });
        }
    }
    let memory = pressure.map_or("normal", |level| level.name()).into();
    let processes = shown_processes(env, list, options);
    ProcessesDump { processes, clients, uids, bad_processes, memory }
}

pub(crate) fn lru(env: &Env, list: &ProcessList, options: &DumpOptions) -> LruDump {
    LruDump { lru: shown_processes(env, list, options) }
}

pub(crate) fn oom(env: &Env, list: &ProcessList, options: &DumpOptions) -> OomDump {
    OomDump::new(&shown_processes(env, list, options))
}

pub(crate) fn exit_info(list: &ProcessList, options: &DumpOptions) -> ExitInfoDump {
    let mut exits = Vec::new();
    for exit in list.exit_info.all() {
        if shows(options, &exit.package) {
            exits.push(Exit::from(&**exit));
        }
    }
    ExitInfoDump { exits }
}

pub(crate) fn last_anr(list: &ProcessList) -> LastAnrDump {
    LastAnrDump { last_anr: list.app_errors.last_anr().map(str::to_owned) }
}

/// In these sections a package may be given with `-p` or without.
fn shows(options: &DumpOptions, package: &str) -> bool {
    options.shows(package) && options.args.first().is_none_or(|only| only == package)
}
