//! `dumpsys activity processes`, `lru`, `oom`, `exit-info` and `lastanr`.

use std::fmt::{self, Write};
use std::time::Duration;

use amsd_model::protocol::ExitInfo;
use amsd_model::text::Escaped;
use amsd_model::{ProcessId, Result, Uid};
use serde_json::{json, Value};

use super::exits::Utc;
use super::freezer::Freezer;
use super::{ProcessKind, ProcessRecord};
use crate::{Core, DumpOptions};

impl Core {
    /// `ProcessRecord{1a 4321:com.example/u0a1}`. Tools take any such text for a running process.
    pub(crate) fn process_label(&self, process: ProcessId) -> impl fmt::Display {
        match self.process(process) {
            Some(record @ ProcessRecord { kind: ProcessKind::Client, .. }) => {
                format!("client {record}")
            }
            Some(record @ ProcessRecord { pid: None, .. }) => format!("starting process {record}"),
            Some(record) => {
                format!("ProcessRecord{{{:x} {}}}", process.0, self.short_label(record))
            }
            None => "a dead process".to_owned(),
        }
    }

    fn short_label(&self, record: &ProcessRecord) -> String {
        format!(
            "{}:{}/{}",
            record.pid.unwrap_or(0),
            Escaped(&record.name),
            self.uid_label(record.uid)
        )
    }

    fn uid_label(&self, uid: Uid) -> String {
        if self.config.is_app_uid(uid) {
            format!("u0a{}", uid - self.config.first_app_uid)
        } else if self.config.is_isolated_uid(uid) {
            format!("u0i{}", uid - self.config.first_isolated_uid)
        } else {
            uid.to_string()
        }
    }

    /// The processes that have a pid, last used first. A package may be given with `-p` or without.
    fn shown_processes(&self, options: &DumpOptions) -> Vec<(ProcessId, &ProcessRecord)> {
        let mut shown = self.processes.lru();
        shown.retain(|(_, it)| {
            it.pid.is_some() && it.packages().any(|package| shows(options, package))
        });
        shown
    }

    fn process_json(&self, process: ProcessId, record: &ProcessRecord) -> Value {
        let client = record.rank.reason.client().and_then(|client| self.process(client));
        json!({
            "name": record.name, "pid": record.pid, "uid": record.uid, "adj": record.kernel.adj,
            "frozen": record.freezer == Freezer::Frozen,
            "id": process, "packages": record.packages().collect::<Vec<_>>(),
            "state": record.rank.state.name(), "reason": record.rank.reason.label(),
            "client": client.map(|client| &client.name), "sched_group": record.kernel.group.name(),
            "attached": record.attached, "persistent": record.persistent, "isolated": record.is_isolated(),
        })
    }

    fn processes_json(&self, shown: &[(ProcessId, &ProcessRecord)]) -> Vec<Value> {
        shown.iter().map(|(process, record)| self.process_json(*process, record)).collect()
    }

    pub(crate) fn dump_processes(&self, options: &DumpOptions) -> Result<String> {
        let shown = self.shown_processes(options);
        let clients = self
            .processes
            .records
            .values()
            .filter(|it| it.kind == ProcessKind::Client && shows(options, ""));
        let in_dump = |uid| {
            self.packages_of_uid(uid).any(|it| shows(options, &it.info.name)) || shows(options, "")
        };
        let uids = self.processes.uids.records.iter().filter(|(uid, _)| in_dump(**uid));
        let bad = self.processes.crashes.bad().filter(|(uid, _)| in_dump(*uid));
        let pressure = self.processes.pressure.level.map_or("normal", |level| level.name());
        if options.json {
            let clients: Vec<_> = clients
                .map(|it| json!({ "name": it.name, "pid": it.pid, "uid": it.uid }))
                .collect();
            let uids: Vec<_> = uids
                .map(|(uid, it)| json!({ "uid": uid, "state": it.state.name(), "idle": it.idle }))
                .collect();
            let bad: Vec<_> = bad.map(|(uid, name)| json!({ "name": name, "uid": uid })).collect();
            let processes = self.processes_json(&shown);
            return Ok(json!({
                "processes": processes, "clients": clients, "uids": uids, "bad_processes": bad, "memory": pressure,
            })
            .to_string());
        }

        let mut text = String::from("ACTIVITY MANAGER RUNNING PROCESSES (dumpsys activity processes)\n  All known processes:\n");
        for (process, record) in &shown {
            self.write_process(&mut text, *process, record);
        }
        let _ = writeln!(text, "\n  Process LRU list (sorted by oom_adj, {} total):", shown.len());
        self.write_ranks(&mut text, &by_adj(shown));
        write_list(
            &mut text,
            "UID states",
            uids.map(|(uid, it)| {
                format!(
                    "UID {}: {}{}",
                    self.uid_label(*uid),
                    it.state.name(),
                    if it.idle { " idle" } else { "" }
                )
            }),
        );
        write_list(&mut text, "Attached clients", clients.map(|it| format!("{it} uid={}", it.uid)));
        write_list(
            &mut text,
            "Bad processes",
            bad.map(|(uid, name)| format!("Bad process {} uid {uid}", Escaped(name))),
        );
        let _ = writeln!(text, "\n  Memory: {pressure}");
        Ok(text)
    }

    fn write_process(&self, text: &mut String, process: ProcessId, record: &ProcessRecord) {
        let kind = if record.persistent { "PERS" } else { "APP" };
        let packages: Vec<_> =
            record.packages().map(|package| Escaped(package).to_string()).collect();
        let _ = writeln!(text, "  *{kind}* UID {} {}", record.uid, self.process_label(process));
        let _ = writeln!(text, "    packageList={{{}}}", packages.join(", "));
        let _ = writeln!(
            text,
            "    pid={} attached={} isolated={} age={}ms{}",
            record.pid.unwrap_or(0),
            record.attached,
            record.is_isolated(),
            self.now.saturating_sub(record.started).as_millis(),
            record
                .started_for
                .map_or(String::new(), |cause| format!(" (started for {})", cause.name())),
        );
        let _ = writeln!(
            text,
            "    oom adj: cur={} adjType={} curProcState={} ({}) schedGroup={}",
            record.kernel.adj,
            record.rank.reason.label(),
            record.rank.state.code(),
            record.rank.state.name(),
            record.kernel.group.name(),
        );
        let frozen = record.freezer == Freezer::Frozen;
        let _ = writeln!(
            text,
            "    isFrozen={frozen} hasShownUi={} trimMemoryLevel={}",
            record.has_shown_ui, record.trimmed
        );
        if let Some(run) = &record.instrumentation {
            let _ = writeln!(text, "    instrumentation={}", Escaped(&run.start.name));
        }
    }

    fn write_ranks(&self, text: &mut String, list: &[(ProcessId, &ProcessRecord)]) {
        for (index, (_, record)) in (0..list.len()).rev().zip(list) {
            let ProcessRecord { kernel, rank, .. } = record;
            let frozen = if record.freezer == Freezer::Frozen { " frozen" } else { "" };
            let (adj, state, reason) = (kernel.adj, rank.state.name(), rank.reason.label());
            let _ = writeln!(
                text,
                "    Proc #{index:2}: adj={adj:<4} {state:<24} {} ({reason}){frozen}",
                self.short_label(record)
            );
            if let Some(client) = rank.reason.client().and_then(|client| self.process(client)) {
                let _ = writeln!(text, "        <= {client}");
            }
        }
    }

    fn dump_ranks(
        &self,
        options: &DumpOptions,
        section: &str,
        title: &str,
        list: &[(ProcessId, &ProcessRecord)],
    ) -> String {
        if options.json {
            return json!({ section: self.processes_json(list) }).to_string();
        }
        let mut text = format!("ACTIVITY MANAGER {title} (dumpsys activity {section})\n");
        self.write_ranks(&mut text, list);
        text
    }

    pub(crate) fn dump_lru(&self, options: &DumpOptions) -> Result<String> {
        Ok(self.dump_ranks(options, "lru", "LRU PROCESSES", &self.shown_processes(options)))
    }

    pub(crate) fn dump_oom(&self, options: &DumpOptions) -> Result<String> {
        Ok(self.dump_ranks(options, "oom", "OOM LEVELS", &by_adj(self.shown_processes(options))))
    }

    pub(crate) fn dump_exit_info(&self, options: &DumpOptions) -> Result<String> {
        let exits = self.processes.exits.all().filter(|exit| shows(options, &exit.package));
        let exits: Vec<&ExitInfo> = exits.map(|exit| &**exit).collect();
        if options.json {
            return Ok(json!({ "exits": exits.into_iter().map(exit_json).collect::<Vec<_>>() })
                .to_string());
        }
        let mut text =
            String::from("ACTIVITY MANAGER PROCESS EXIT INFO (dumpsys activity exit-info)\n");
        for of_package in exits.chunk_by(|a, b| a.package == b.package) {
            let _ = writeln!(text, "  package: {}", Escaped(&of_package[0].package));
            for (index, exit) in of_package.iter().enumerate() {
                write_exit(&mut text, index, exit);
            }
        }
        Ok(text)
    }

    pub(crate) fn dump_last_anr(&self, options: &DumpOptions) -> Result<String> {
        let report = self.processes.crashes.last_anr();
        if options.json {
            return Ok(json!({ "last_anr": report }).to_string());
        }
        let mut text = String::from("ACTIVITY MANAGER LAST ANR (dumpsys activity lastanr)\n");
        write_indented(&mut text, "  ", report.unwrap_or("<no ANR has occurred since boot>"));
        Ok(text)
    }
}

fn shows(options: &DumpOptions, package: &str) -> bool {
    options.shows(package) && options.args.first().is_none_or(|only| only == package)
}

fn by_adj(mut list: Vec<(ProcessId, &ProcessRecord)>) -> Vec<(ProcessId, &ProcessRecord)> {
    list.sort_by_key(|(_, record)| record.kernel.adj);
    list
}

fn write_list(text: &mut String, title: &str, lines: impl Iterator<Item = String>) {
    for (index, line) in lines.enumerate() {
        if index == 0 {
            let _ = writeln!(text, "\n  {title}:");
        }
        let _ = writeln!(text, "    {line}");
    }
}

/// Writes somebody else's lines so that none can pass for one of ours.
pub(super) fn write_indented(text: &mut String, indent: &str, lines: &str) {
    for line in lines.lines() {
        let _ = writeln!(text, "{indent}{}", Escaped(line));
    }
}

fn exit_json(exit: &ExitInfo) -> Value {
    json!({
        "package": exit.package, "process": exit.process_name, "pid": exit.pid, "uid": exit.uid,
        "timestamp_ms": exit.timestamp_ms, "reason": exit.reason.code(), "reason_name": exit.reason.name(),
        "subreason": exit.subreason.code(), "subreason_name": exit.subreason.name(), "status": exit.status,
        "adj": exit.adj, "state": exit.state.name(), "description": exit.description, "trace": exit.trace,
    })
}

fn write_exit(text: &mut String, index: usize, exit: &ExitInfo) {
    let ExitInfo { pid, uid, reason, subreason, status, adj, state, .. } = exit;
    let _ = writeln!(text, "    ApplicationExitInfo #{index}:");
    let _ = writeln!(
        text,
        "      timestamp={} pid={pid} realUid={uid}",
        Utc(Duration::from_millis(exit.timestamp_ms))
    );
    let _ = writeln!(
        text,
        "      process={} reason={} ({}) subreason={} ({}) status={status}",
        Escaped(&exit.process_name),
        reason.code(),
        reason.name(),
        subreason.code(),
        subreason.name(),
    );
    let _ = writeln!(
        text,
        "      importance={} adj={adj} description={}",
        state.importance(),
        Escaped(&exit.description)
    );
    write_indented(text, "      | ", &exit.trace);
}
