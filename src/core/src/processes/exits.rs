//! Why each package's latest processes ended. It outlives a shutdown.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use amsd_model::protocol::{Caller, ExitInfo};
use amsd_model::{permission, ProcessId, Result};
use serde::{Deserialize, Serialize};

use super::death::Ending;
use super::ProcessRecord;
use crate::{Core, Effect, Stored};

const EXITS_PER_PACKAGE: usize = 16;

/// The exit history as it is written to disk.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StoredExitHistory {
    /// Each package's exits, latest first.
    exits: Vec<Arc<ExitInfo>>,
}

/// An exit of an earlier boot has no process id.
type Exit = (Option<ProcessId>, Arc<ExitInfo>);

/// By package, latest first.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Exits(BTreeMap<Arc<str>, VecDeque<Exit>>);

impl Exits {
    /// By package, and latest first within each.
    pub fn all(&self) -> impl Iterator<Item = &Arc<ExitInfo>> {
        self.0.values().flatten().map(|(_, exit)| exit)
    }
}

impl Core {
    pub(super) fn remember_exit(
        &mut self,
        process: ProcessId,
        record: &ProcessRecord,
        ending: Ending,
    ) {
        let Ending { reason, subreason, status, description, trace } = ending;
        let exits = self.processes.exits.0.entry(record.package.clone()).or_default();
        exits.truncate(EXITS_PER_PACKAGE - 1);
        if !trace.is_empty() {
            let traced = exits.iter_mut().filter(|(_, exit)| !exit.trace.is_empty());
            traced.for_each(|(_, exit)| Arc::make_mut(exit).trace = String::new());
        }
        let exit = ExitInfo {
            package: record.package.to_string(),
            process_name: record.name.to_string(),
            pid: record.pid.unwrap_or(0),
            uid: record.uid,
            timestamp_ms: (self.epoch + self.now).as_millis() as u64,
            reason,
            subreason,
            status,
            adj: record.kernel.adj,
            state: record.rank.state,
            description,
            trace,
        };
        exits.push_front((Some(process), Arc::new(exit)));
        self.emit(Effect::Store(Stored::ExitHistory));
    }

    pub(super) fn extend_exit_trace(&mut self, process: ProcessId, text: &str) {
        let mut exits = self.processes.exits.0.values_mut().flatten();
        if let Some((_, exit)) =
            exits.find(|(id, exit)| *id == Some(process) && !exit.trace.is_empty())
        {
            Arc::make_mut(exit).trace.push_str(text);
            self.emit(Effect::Store(Stored::ExitHistory));
        }
    }

    pub(super) fn forget_exits(&mut self, package: &str) {
        if self.processes.exits.0.remove(package).is_some() {
            self.emit(Effect::Store(Stored::ExitHistory));
        }
    }

    /// Why processes of `package` ended, latest first. Another uid's need the DUMP permission.
    pub fn get_historical_process_exit_reasons(
        &self,
        caller: Caller,
        package: String,
        max: usize,
    ) -> Result<Vec<ExitInfo>> {
        if self.package_uid(&package) != Some(caller.uid) {
            self.enforce_permission(caller, permission::DUMP, "read another app's exit reasons")?;
        }
        let exits = self.processes.exits.0.get(package.as_str()).into_iter().flatten();
        let max = if max == 0 { EXITS_PER_PACKAGE } else { max };
        Ok(exits.take(max).map(|(_, exit)| ExitInfo::clone(exit)).collect())
    }

    /// What [`Stored::ExitHistory`] stands for.
    pub(crate) fn stored_exit_history(&self) -> StoredExitHistory {
        StoredExitHistory { exits: self.processes.exits.all().cloned().collect() }
    }

    /// Takes in the history of an earlier boot, once the packages are loaded.
    pub(crate) fn restore_exit_history(&mut self, stored: StoredExitHistory) {
        for exit in stored.exits {
            let Some(package) = self.package(&exit.package).map(|it| it.info.name.clone()) else {
                continue;
            };
            let exits = self.processes.exits.0.entry(package).or_default();
            if exits.len() < EXITS_PER_PACKAGE {
                exits.push_back((None, exit));
            }
        }
    }
}
