//! A phone with a few apps, on the simulator.

mod conformance;
mod device;
mod dumps;
mod failures;
mod launch_cases;
mod launching;
mod lifecycle;
mod limits;
mod property;
mod tasks;

use std::ops::{Deref, DerefMut};

use amsd_model::config::Config;
use amsd_model::protocol::{Caller, StartRequest, StartResult, WaitResult, RESULT_CANCELED};
use amsd_model::{ActivityId, ActivityInfo, ComponentName, Intent, PackageInfo, TaskId, WaitId};

use crate::testing::{Sim, SHELL};

/// The activity `NAME` of package `a`, or that of `package/.NAME`.
fn name(name: &str) -> ComponentName {
    name.parse().unwrap_or_else(|_| ComponentName::new("a", format!(".{name}")))
}

fn intent(activity: &str, flags: u32) -> Intent {
    Intent::explicit(name(activity)).with_flags(flags)
}

/// What the launcher sends.
fn launcher_intent(activity: &str) -> Intent {
    use amsd_model::intent::flags::{ACTIVITY_NEW_TASK, ACTIVITY_RESET_TASK_IF_NEEDED};
    Intent::launcher()
        .with_component(name(activity))
        .with_flags(ACTIVITY_NEW_TASK | ACTIVITY_RESET_TASK_IF_NEEDED)
}

/// An exported activity with all other defaults.
fn plain(activity: &str) -> ActivityInfo {
    let mut info = ActivityInfo::new(name(activity));
    info.exported = true;
    info
}

/// A booted system. Every helper runs it until nothing is left to do.
struct Phone {
    sim: Sim,
    shell: Caller,
}

impl Deref for Phone {
    type Target = Sim;

    fn deref(&self) -> &Sim {
        &self.sim
    }
}

impl DerefMut for Phone {
    fn deref_mut(&mut self) -> &mut Sim {
        &mut self.sim
    }
}

impl Phone {
    /// Has `a/.A`, `a/.B`, `a/.C` and `b/.X`, unless `special` gives them otherwise, and `special`.
    fn new(special: impl IntoIterator<Item = ActivityInfo>) -> Self {
        let mut phone = Self::unbooted(special);
        phone.boot();
        phone.shell = phone.client(0);
        phone.log();
        phone
    }

    fn unbooted(special: impl IntoIterator<Item = ActivityInfo>) -> Self {
        let all = ["A", "B", "C", "b/.X"].map(plain).into_iter().chain(special);
        let all: std::collections::BTreeMap<_, _> =
            all.map(|info| (info.name.clone(), info)).collect();
        let mut packages = std::collections::BTreeMap::new();
        for (name, info) in all {
            let package = packages
                .entry(name.package.clone())
                .or_insert_with(|| PackageInfo::new(name.package));
            package.activities.push(info.into());
        }
        let mut sim = Sim::new(Config::default());
        for package in packages.into_values() {
            sim.install(package);
        }
        Self { sim, shell: SHELL }
    }

    fn tune(&mut self, key: &str, value: &str) {
        self.call(|core| core.tune(SHELL, key.into(), value.into())).unwrap();
    }

    /// Makes a call that must succeed.
    fn act<T>(&mut self, call: impl FnOnce(&mut crate::Core) -> amsd_model::Result<T>) -> T {
        let result = self.call(call).unwrap();
        self.run();
        result
    }

    /// A start from the shell.
    fn open(&mut self, intent: Intent) -> StartResult {
        self.act(|core| core.start_activity(SHELL, StartRequest::new(intent)))
    }

    /// Begins a start from the shell that is waited for, but runs no app.
    fn begin_waiting(&mut self, intent: Intent) {
        let (shell, request) =
            (self.shell, StartRequest { wait: Some(WaitId(1)), ..StartRequest::new(intent) });
        self.call(|core| core.start_activity(shell, request)).unwrap();
    }

    fn wait_result(&mut self) -> WaitResult {
        self.run();
        assert_eq!(self.activities.finished_starts.len(), 1, "a wait is answered once");
        self.activities.finished_starts.remove(0)
    }

    /// A start by the top activity.
    fn go(&mut self, intent: Intent) -> StartResult {
        self.start_from(self.top(), intent, None)
    }

    fn go_for_result(&mut self, intent: Intent, request_code: i32) -> StartResult {
        self.start_from(self.top(), intent, Some(request_code))
    }

    fn start_from(
        &mut self,
        source: ActivityId,
        intent: Intent,
        request_code: Option<i32>,
    ) -> StartResult {
        let (caller, request) = (
            self.owner(source),
            StartRequest { source: Some(source), request_code, ..StartRequest::new(intent) },
        );
        self.act(|core| core.start_activity(caller, request))
    }

    /// Opens the first activity, and has each start the next.
    fn stack_up<const N: usize>(&mut self, activities: [&str; N]) -> [ActivityId; N] {
        let mut first = true;
        let ids = activities.map(|activity| match std::mem::take(&mut first) {
            true => self.open(intent(activity, 0)).activity.unwrap(),
            false => self.go(intent(activity, 0)).activity.unwrap(),
        });
        self.log();
        ids
    }

    fn finish_with(&mut self, activity: ActivityId, result_code: i32) {
        let caller = self.owner(activity);
        self.act(|core| core.finish_activity(caller, activity, result_code, None, false));
    }

    fn finish(&mut self, activity: ActivityId) {
        self.finish_with(activity, RESULT_CANCELED);
    }

    fn kill_app(&mut self, process: &str) {
        let process = self.process(process).unwrap();
        self.kill(process);
        self.run();
    }

    fn hang(&mut self, process: &str) {
        let process = self.process(process).unwrap();
        self.hung.insert(process);
    }

    fn owner(&self, activity: ActivityId) -> Caller {
        self.processes[&self.core.activities.host_of(activity).unwrap()].caller
    }

    fn top(&self) -> ActivityId {
        self.core.activities.supervisor.tree.top().unwrap().id
    }

    fn task_of(&self, activity: ActivityId) -> TaskId {
        self.core.activities.supervisor.tree[activity].task
    }

    fn state(&self, activity: ActivityId) -> &'static str {
        self.core
            .activities
            .supervisor
            .tree
            .get(activity)
            .map_or("gone", |record| record.state.name())
    }

    /// The tasks front first, each top first, as `B A | Home`.
    fn tasks(&self) -> String {
        let tree = &self.core.activities.supervisor.tree;
        let short = |id: &ActivityId| tree[*id].component().class.rsplit('.').next().unwrap();
        let tasks = tree
            .tasks()
            .map(|task| Vec::from_iter(task.activities.iter().rev().map(short)).join(" "));
        Vec::from_iter(tasks).join(" | ")
    }

    /// What activities were told since the last call.
    fn log(&mut self) -> String {
        std::mem::take(&mut self.sim.activities.log).join(" ")
    }
}
