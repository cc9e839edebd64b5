//! Why each package's latest processes ended. It outlives a shutdown.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use amsd_model::protocol::ExitInfo;
use amsd_model::ProcessId;
use serde::{Deserialize, Serialize};

use super::record::ProcessRecord;
use crate::effect::{Effect, Stored};
use crate::env::Env;
use crate::exit_cause::ExitCause;
use crate::packages::PackageManager;

const EXITS_PER_PACKAGE: usize = 16;

/// The exit history as it is written to disk.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StoredExitHistory {
    /// Each package's exits, latest first.
    exits: Vec<Arc<ExitInfo>>,
}

/// An exit of an earlier boot has no process id.
type Exit = (Option<ProcessId>, Arc<ExitInfo>);

/// The exits of each package, latest first.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct AppExitInfoTracker(BTreeMap<Arc<str>, VecDeque<Exit>>);

impl AppExitInfoTracker {
    /// By package, and latest first within each.
    pub fn all(&self) -> impl Iterator<Item = &Arc<ExitInfo>> {
        self.0.values().flatten().map(|(_, exit)| exit)
    }

    /// Up to `max` exits of `package`, latest first. A `max` of 0 asks for all.
    pub fn of_package(&self, package: &str, max: usize) -> Vec<ExitInfo> {
        let exits = self.0.get(package).into_iter().flatten();
        let max = if max == 0 { EXITS_PER_PACKAGE } else { max };
        exits.take(max).map(|(_, exit)| ExitInfo::clone(exit)).collect()
    }

    /// Only the latest trace of each package is kept, since traces are large.
    pub(super) fn add(&mut self, env: &mut Env, record: &ProcessRecord, cause: ExitCause) {
        let ExitCause { reason, subreason, status, description, trace } = cause;
        let exits = self.0.entry(record.package.clone()).or_default();
        exits.truncate(EXITS_PER_PACKAGE - 1);
        if !trace.is_empty() {
            drop_traces(exits);
        }
        let exit = ExitInfo {
            package: record.package.to_string(),
            process_name: record.name.to_string(),
            pid: record.pid.unwrap_or(0),
            uid: record.uid,
            timestamp_ms: env.clocks.wall_time(env.now).as_millis() as u64,
            reason,
            subreason,
            status,
            adj: record.oom.kernel.adj,
            state: record.oom.current.state,
            description,
            trace,
        };
        exits.push_front((Some(record.id), Arc::new(exit)));
        env.emit(Effect::Store(Stored::ExitHistory));
    }

    /// Gives `trace` to the exit of `process`, unless it or a later exit of its package has one.
    pub(super) fn set_trace(&mut self, env: &mut Env, process: ProcessId, trace: String) {
        for exits in self.0.values_mut() {
            let mut without_trace = exits.iter().take_while(|(_, exit)| exit.trace.is_empty());
            if let Some(at) = without_trace.position(|(id, _)| *id == Some(process)) {
                drop_traces(exits);
                Arc::make_mut(&mut exits[at].1).trace = trace;
                env.emit(Effect::Store(Stored::ExitHistory));
                return;
            }
        }
    }

    pub(super) fn extend_trace(&mut self, env: &mut Env, process: ProcessId, text: &str) {
        let mut exits = self.0.values_mut().flatten();
        if let Some((_, exit)) =
            exits.find(|(id, exit)| *id == Some(process) && !exit.trace.is_empty())
        {
            Arc::make_mut(exit).trace.push_str(text);
            env.emit(Effect::Store(Stored::ExitHistory));
        }
    }

    pub fn forget_package(&mut self, env: &mut Env, package: &str) {
        if self.0.remove(package).is_some() {
            env.emit(Effect::Store(Stored::ExitHistory));
        }
    }

    pub fn stored(&self) -> StoredExitHistory {
        StoredExitHistory { exits: self.all().cloned().collect() }
    }

    /// Takes in the history of an earlier boot, once the packages are loaded.
    pub fn restore(&mut self, packages: &PackageManager, stored: StoredExitHistory) {
        for exit in stored.exits {
            let Some(package) = packages.get(&exit.package) else { continue };
            let exits = self.0.entry(package.info.name.clone()).or_default();
            if exits.len() < EXITS_PER_PACKAGE {
                exits.push_back((None, exit));
            }
        }
    }
}

fn drop_traces(exits: &mut VecDeque<Exit>) {
    for (_, exit) in exits.iter_mut().filter(|(_, exit)| !exit.trace.is_empty()) {
        Arc::make_mut(exit).trace = String::new();
    }
}
