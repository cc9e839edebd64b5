//! `dumpsys activity processes`, `lru`, `oom`, `exit-info` and `lastanr`.

use amsd_dump::activity::{
    AttachedClient, BadProcess, Exit, ExitInfoDump, LastAnrDump, LruDump, OomDump, Process,
    ProcessDetails, ProcessLabel, ProcessesDump, UidLabel, UidState,
};
use amsd_model::{Pid, ProcessId, Uid};

use super::freezer::Freezer;
use super::{ProcessKind, ProcessRecord};
use crate::dump::millis;
use crate::{Core, DumpOptions};

impl Core {
    /// How the dumps of other areas name `process`, which may be dead.
    pub(crate) fn process_label(&self, process: ProcessId) -> ProcessLabel {
        let Some(record) = self.process(process) else { return ProcessLabel::default() };
        ProcessLabel {
            name: Some(record.name.clone()),
            pid: record.pid,
            id: process,
            uid: self.uid_label(record.uid),
            is_client: record.kind == ProcessKind::Client,
        }
    }

    fn uid_label(&self, uid: Uid) -> UidLabel {
        if self.config.is_app_uid(uid) {
            UidLabel::App(uid - self.config.first_app_uid)
        } else if self.config.is_isolated_uid(uid) {
            UidLabel::Isolated(uid - self.config.first_isolated_uid)
        } else {
            UidLabel::Other(uid)
        }
    }

    /// The processes that have a pid, last used first.
    fn shown_processes(&self, options: &DumpOptions) -> Vec<Process> {
        let mut shown = Vec::new();
        for (id, record) in self.processes.lru() {
            let Some(pid) = record.pid else { continue };
            if record.packages().any(|package| shows(options, package)) {
                shown.push(self.dump_process(id, pid, record));
            }
        }
        shown
    }

    fn dump_process(&self, id: ProcessId, pid: Pid, record: &ProcessRecord) -> Process {
        let ProcessRecord { rank, kernel, .. } = record;
        let client = rank.reason.client().and_then(|client| self.process(client));
        Process {
            id,
            name: record.name.clone(),
            pid,
            uid: record.uid,
            packages: record.packages().cloned().collect(),
            adj: kernel.adj,
            state: rank.state.name().into(),
            reason: rank.reason.label().into(),
            client: client.map(|client| client.name.clone()),
            sched_group: kernel.group.name().into(),
            frozen: record.freezer == Freezer::Frozen,
            attached: record.attached,
            persistent: record.persistent,
            isolated: record.is_isolated(),
            details: ProcessDetails {
                uid_label: self.uid_label(record.uid),
                age_ms: millis(self.now.saturating_sub(record.started)),
                started_for: record.started_for.map(|cause| cause.name().into()),
                state_code: rank.state.code(),
                client_pid: client.and_then(|client| client.pid),
                has_shown_ui: record.has_shown_ui,
                trim_memory_level: record.trimmed,
                instrumentation: record.instrumentation.as_ref().map(|run| run.start.name.clone()),
            },
        }
    }

    pub(crate) fn dump_processes(&self, options: &DumpOptions) -> ProcessesDump {
        // A client has no package, so it is shown only when none is asked for.
        let shows_all = shows(options, "");
        let shows_uid = |uid| {
            shows_all || self.packages_of_uid(uid).any(|package| shows(options, &package.info.name))
        };
        let mut clients = Vec::new();
        for ProcessRecord { kind, name, pid, uid, .. } in self.processes.records.values() {
            if shows_all && *kind == ProcessKind::Client {
                clients.push(AttachedClient { name: name.clone(), pid: *pid, uid: *uid });
            }
        }
        let mut uids = Vec::new();
        for (&uid, record) in &self.processes.uids.records {
            if shows_uid(uid) {
                let (uid_label, state) = (self.uid_label(uid), record.state.name().into());
                uids.push(UidState { uid, uid_label, state, idle: record.idle });
            }
        }
        let mut bad_processes = Vec::new();
        for (uid, name) in self.processes.crashes.bad() {
            if shows_uid(*uid) {
                bad_processes.push(BadProcess { name: name.clone(), uid: *uid });
            }
        }
        let memory = self.processes.pressure.level.map_or("normal", |level| level.name()).into();
        let processes = self.shown_processes(options);
        ProcessesDump { processes, clients, uids, bad_processes, memory }
    }

    pub(crate) fn dump_lru(&self, options: &DumpOptions) -> LruDump {
        LruDump { lru: self.shown_processes(options) }
    }

    pub(crate) fn dump_oom(&self, options: &DumpOptions) -> OomDump {
        OomDump::new(&self.shown_processes(options))
    }

    pub(crate) fn dump_exit_info(&self, options: &DumpOptions) -> ExitInfoDump {
        let mut exits = Vec::new();
        for exit in self.processes.exits.all() {
            if shows(options, &exit.package) {
                exits.push(Exit::from(&**exit));
            }
        }
        ExitInfoDump { exits }
    }

    pub(crate) fn dump_last_anr(&self) -> LastAnrDump {
        LastAnrDump { last_anr: self.processes.crashes.last_anr().map(str::to_owned) }
    }
}

/// In these sections a package may be given with `-p` or without.
fn shows(options: &DumpOptions, package: &str) -> bool {
    options.shows(package) && options.args.first().is_none_or(|only| only == package)
}
