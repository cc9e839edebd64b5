//! What has to hold whatever the monkey does.

use std::time::SystemTime;
use std::{fmt, fs};

use amsd_app::ActivityManager;
use amsd_dump::activity::{
    ActivitiesDump, BroadcastsDump, InvariantsDump, ProcessesDump, ProvidersDump, ServicesDump,
};
use amsd_model::protocol::ExitReason;
use amsd_model::Pid;
use amsd_sys::procfs;

use super::apps::{is_ours, Apps};
use super::operations::CRASH_MESSAGE;
use crate::dumpsys::section;
use crate::verbs::{Failure, Outcome};

/// How far the server may end above its level at half time: room for the allocator's variation, and
/// for a Binder thread or an exit that is still to be noticed.
const MEMORY_SLACK_KB: u64 = 1024;
const DESCRIPTOR_SLACK: usize = 8;

/// The crashes that the monkey causes. Android also crashes an app whose service is stopped while
/// it still owes a startForeground.
const ASKED_FOR: [&str; 2] = [CRASH_MESSAGE, "was stopped first"];

pub struct Checker<'a> {
    manager: ActivityManager,
    apps: &'a Apps,
    server: Pid,
    began_ms: u64,
}

impl<'a> Checker<'a> {
    pub fn new(manager: ActivityManager, apps: &'a Apps) -> Outcome<Self> {
        let began_ms = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as u64;
        Ok(Self { manager, apps, server: server_pid(manager)?, began_ms })
    }

    /// The server is the same, its records agree, and no app has died of anything but the monkey.
    pub fn check_health(&self) -> Outcome {
        if server_pid(self.manager)? != self.server {
            return Err(Failure::error("the server has crashed; `logcat -d` has its last words"));
        }
        if let Some(broken) = section::<InvariantsDump>(&["invariants"])?.broken {
            return Err(Failure::error(format_args!("an invariant is broken: {broken}")));
        }
        for app in &self.apps.list {
            let exits = self.manager.get_historical_process_exit_reasons(app.package.clone(), 0)?;
            let mut exits = exits.iter().filter(|exit| exit.timestamp_ms >= self.began_ms);
            let unasked = exits.find(|exit| match exit.reason {
                ExitReason::Crash => !ASKED_FOR.iter().any(|it| exit.description.contains(it)),
                ExitReason::CrashNative | ExitReason::Anr | ExitReason::ExitSelf => true,
                _ => false,
            });
            if let Some(exit) = unasked {
                let (name, reason, why) =
                    (&exit.process_name, exit.reason.name(), &exit.description);
                return Err(Failure::error(format_args!("{name} ended with {reason}: {why}")));
            }
        }
        Ok(())
    }

    /// With the apps stopped, no record of anything that runs may name them.
    pub fn check_nothing_is_left(&self) -> Outcome {
        self.check_health()?;
        check_not_ours("activities", activity_names(&section(&["activities"])?))?;
        check_not_ours("services", service_names(&section(&["services"])?))?;
        check_not_ours("providers", provider_names(&section(&["providers"])?))?;
        check_not_ours("broadcasts", broadcast_names(&section(&["broadcasts"])?))?;
        check_not_ours("processes", process_names(&section(&["processes"])?))
    }

    pub fn footprint(&self) -> Outcome<Footprint> {
        let status = procfs::read_lossy(&format!("/proc/{}/status", self.server))?;
        let memory_kb = procfs::kilobytes(&status, "RssAnon");
        Ok(Footprint {
            memory_kb: memory_kb.ok_or_else(|| Failure::error("the kernel shows no RssAnon"))?,
            descriptors: fs::read_dir(format!("/proc/{}/fd", self.server))
                .ok()
                .map(Iterator::count),
        })
    }
}

fn server_pid(manager: ActivityManager) -> Outcome<Pid> {
    let processes = manager.get_running_app_processes()?;
    let system = processes.iter().find(|process| process.name == "system");
    system.map(|process| process.pid).ok_or_else(|| Failure::error("there is no system process"))
}

fn check_not_ours(section: &str, names: Vec<&str>) -> Outcome {
    match names.into_iter().find(|name| is_ours(name)) {
        Some(left) => Err(Failure::error(format!("`dumpsys activity {section}` still has {left}"))),
        None => Ok(()),
    }
}

fn activity_names(dump: &ActivitiesDump) -> Vec<&str> {
    let mut names = Vec::new();
    for task in dump.stacks.iter().flat_map(|stack| &stack.tasks) {
        names.extend(task.affinity.as_deref());
        for activity in &task.activities {
            names.extend([&*activity.component.package, &*activity.process]);
        }
    }
    names
}

fn service_names(dump: &ServicesDump) -> Vec<&str> {
    let mut names = Vec::new();
    for service in &dump.services {
        names.extend([&*service.component.package, &*service.process]);
        for connection in service.bindings.iter().flat_map(|binding| &binding.connections) {
            names.push(&connection.client);
        }
    }
    names
}

fn provider_names(dump: &ProvidersDump) -> Vec<&str> {
    let mut names = Vec::new();
    for provider in &dump.providers {
        names.push(&*provider.component.package);
        names.extend(provider.host.name.as_deref());
        for reference in &provider.references {
            names.extend(reference.client.name.as_deref());
        }
    }
    names
}

fn broadcast_names(dump: &BroadcastsDump) -> Vec<&str> {
    dump.broadcasts.iter().filter_map(|broadcast| broadcast.action.as_deref()).collect()
}

fn process_names(dump: &ProcessesDump) -> Vec<&str> {
    let mut names = Vec::new();
    for process in &dump.processes {
        names.push(&*process.name);
        names.extend(process.packages.iter().map(|package| &**package));
        names.extend(process.client.as_deref());
    }
    names
}

/// What the server holds while the apps are stopped.
pub struct Footprint {
    /// Its resident heap and stacks.
    memory_kb: u64,
    /// Only root can count them.
    descriptors: Option<usize>,
}

impl Footprint {
    /// Bounded tables and pools fill up in the first half of a run; the second may add nothing.
    pub fn check_flat(samples: &[Self]) -> Result<(), String> {
        let (warm_up, Some(last)) = (&samples[..samples.len().div_ceil(2)], samples.last()) else {
            return Ok(());
        };
        let level = Self {
            memory_kb: warm_up.iter().map(|sample| sample.memory_kb).max().unwrap_or(0),
            descriptors: warm_up.iter().filter_map(|sample| sample.descriptors).max(),
        };
        let grew = last.memory_kb > level.memory_kb + MEMORY_SLACK_KB
            || last.descriptors > level.descriptors.map(|count| count + DESCRIPTOR_SLACK);
        if grew {
            return Err(format!("the server grew from {level} to {last}"));
        }
        Ok(())
    }
}

impl fmt::Display for Footprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} kB", self.memory_kb)?;
        if let Some(count) = self.descriptors {
            write!(f, " and {count} descriptors")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_is_allowed_only_while_warming_up() {
        let check = |samples: [(u64, usize); 4]| {
            let sample = |(memory_kb, count)| Footprint { memory_kb, descriptors: Some(count) };
            Footprint::check_flat(&samples.map(sample))
        };
        assert_eq!(check([(1000, 9), (5000, 20), (4000, 20), (6024, 28)]), Ok(()));
        assert!(check([(1000, 9), (5000, 20), (5500, 20), (6025, 20)]).is_err());
        assert!(check([(1000, 9), (5000, 20), (5000, 25), (5000, 29)]).is_err());
    }
}
