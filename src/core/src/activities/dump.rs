//! `dumpsys activity activities|recents|top`, and `dumpsys window`.

use std::fmt;
use std::sync::Arc;

use amsd_dump::activity::{
    self, ActivitiesDump, Activity, ActivityDetails, ActivityLabel, RecentTask, RecentsDump, Stack,
};
use amsd_dump::window::{Focus, WindowDump};
use amsd_model::protocol::{ActivityMessage, ActivityType, Caller};
use amsd_model::text::truncated;
use amsd_model::{permission, ActivityId, Result};
use serde::{Deserialize, Serialize};

use super::record::ActivityRecord;
use super::starter::launch_mode_name;
use super::task::{Identity, Task};
use super::Supervisor;
use crate::{Core, DumpOptions};

/// The most that an activity may add to `dumpsys activity top`.
const MAX_CLIENT_DUMP: usize = 64 * 1024;

/// The latest request for the top activity's account of itself.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct TopDump {
    token: ActivityId,
    sequence: u64,
    text: Option<String>,
}

impl Core {
    pub(crate) fn dump_activities(&self, options: &DumpOptions) -> ActivitiesDump {
        let Supervisor { tree, resumed, pausing, .. } = &self.activities;
        let mut stacks = Vec::new();
        for id in tree.stacks() {
            let mut tasks = Vec::new();
            for task in tree.tasks_of(id) {
                let task = self.dump_task(task, options);
                if !task.activities.is_empty() {
                    tasks.push(task);
                }
            }
            if !tasks.is_empty() || options.package.is_none() {
                stacks.push(Stack { id, tasks });
            }
        }
        ActivitiesDump {
            stacks,
            resumed: *resumed,
            resumed_label: resumed.map(|id| label(&tree[id])),
            pausing_label: pausing.map(|id| label(&tree[id])),
            focused_stack: self.activities.focused_stack,
            last_focused_stack: self.activities.last_focused_stack,
            sleeping: self.activities.sleeping,
            configuration: self.configuration().to_string(),
        }
    }

    fn dump_task(&self, task: &Task, options: &DumpOptions) -> activity::Task {
        let mut activities = Vec::new();
        for (position, id) in task.activities.iter().enumerate().rev() {
            let record = &self.activities.tree[*id];
            if options.shows(&record.info.name.package) {
                activities.push(self.dump_activity(record, position));
            }
        }
        activity::Task {
            id: task.id,
            activity_type: type_name(task.activity_type).into(),
            affinity: affinity_name(&task.identity),
            activities,
            component: Some(task.identity.component.clone()),
            size: task.activities.len(),
        }
    }

    fn dump_activity(&self, record: &ActivityRecord, position: usize) -> Activity {
        let ActivityRecord { id, info, intent, result_to, .. } = record;
        Activity {
            id: *id,
            component: record.component().clone(),
            alias: if info.target_activity.is_some() { Some(info.name.clone()) } else { None },
            state: record.state.name().into(),
            finishing: record.finishing,
            visible: self.is_activity_visible(*id),
            process: info.process.clone(),
            pid: record.process().and_then(|process| self.process(process)?.pid),
            intent: intent.value.to_string(),
            flags: intent.value.flags,
            result_to: result_to.map(|link| link.to),
            saved_state_bytes: record.saved_state.as_ref().map(|state| state.value.wire_size()),
            details: ActivityDetails {
                task: record.task,
                position,
                translucent: record.translucent,
                launched_from_uid: record.launched_from_uid,
                launch_mode: launch_mode_name(info.launch_mode).into(),
                task_affinity: info.task_affinity.clone(),
                request_code: result_to.map_or(0, |link| link.request_code),
                pending_intents: record.new_intents.len(),
                pending_results: record.results.len(),
                waiting_for: self.activities.awaited.get(id).map(|report| report.verb().into()),
            },
        }
    }

    /// With `-a`, also the tasks that are excluded from recents.
    pub(crate) fn dump_recents(&self, options: &DumpOptions) -> RecentsDump {
        let mut recents = Vec::new();
        for entry in self.recent_tasks(options.all) {
            let identity = &*entry.identity;
            if !options.shows(&identity.component.package) {
                continue;
            }
            recents.push(RecentTask {
                id: entry.id,
                component: identity.component.clone(),
                affinity: affinity_name(identity),
                intent: identity.intent.to_string(),
                activities: self.recent_task_info(entry).activity_count,
            });
        }
        RecentsDump { recents }
    }

    /// `dumpsys window`.
    pub fn dump_window(&self, caller: Caller) -> Result<WindowDump> {
        self.enforce_permission(caller, permission::DUMP, "dump WindowManager")?;
        let Supervisor { tree, top, resumed, sleeping, .. } = &self.activities;
        let window = Focus {
            focused_app: top.map(|id| tree[id].component().clone()),
            focused_app_label: top.map(|id| label(&tree[id])),
            focus: resumed.map(|id| tree[id].component().clone()),
            focus_id: *resumed,
            awake: !sleeping,
        };
        Ok(WindowDump { window })
    }
}

/// `dumpsys activity top`. The server asks, waits a moment without holding the state, and then dumps.
impl Core {
    /// Asks the top activity to describe itself.
    pub fn request_top_dump(&mut self, caller: Caller) -> Result<()> {
        self.enforce_permission(caller, permission::DUMP, "dump ActivityManager")?;
        let top = self.activities.tree.top().filter(|top| top.is_launched());
        if let Some((token, process)) = top.and_then(|top| Some((top.id, top.process()?))) {
            let sequence = self.activities.top_dump.as_ref().map_or(0, |dump| dump.sequence) + 1;
            self.activities.top_dump = Some(TopDump { token, sequence, text: None });
            self.send(process, ActivityMessage::Dump { token, sequence });
        }
        Ok(())
    }

    /// Whether the top activity has been asked to describe itself, and has yet to.
    pub fn awaits_top_dump(&self) -> bool {
        let asked = self
            .activities
            .top_dump
            .as_ref()
            .filter(|dump| Some(dump.token) == self.activities.top);
        asked.is_some_and(|dump| dump.text.is_none())
    }

    /// The activity has described itself.
    pub fn activity_dumped(
        &mut self,
        caller: Caller,
        token: ActivityId,
        sequence: u64,
        text: String,
    ) -> Result<()> {
        self.own_activity(caller, token)?;
        let asked = self
            .activities
            .top_dump
            .as_mut()
            .filter(|dump| (dump.token, dump.sequence) == (token, sequence));
        if let Some(dump) = asked {
            dump.text = Some(truncated(&text, MAX_CLIENT_DUMP).to_owned());
        }
        Ok(())
    }

    pub(crate) fn dump_top(&self, options: &DumpOptions) -> activity::TopDump {
        let tree = &self.activities.tree;
        let Some(top) = tree.top().filter(|top| options.shows(&top.info.name.package)) else {
            return activity::TopDump::default();
        };
        let task = &tree[top.task];
        let position = task.activities.iter().position(|id| *id == top.id).unwrap_or(0);
        let asked = self.activities.top_dump.as_ref().filter(|dump| dump.token == top.id);
        activity::TopDump {
            top: Some(self.dump_activity(top, position)),
            app_dump: asked.and_then(|dump| dump.text.clone()),
            task_affinity: affinity_name(&task.identity),
            launched: top.is_launched(),
        }
    }
}

/// Logs name an activity as dumps do.
impl fmt::Display for ActivityRecord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        label(self).fmt(f)
    }
}

fn label(record: &ActivityRecord) -> ActivityLabel {
    ActivityLabel {
        id: record.id,
        name: record.info.name.clone(),
        task: record.task,
        finishing: record.finishing,
    }
}

fn affinity_name(identity: &Identity) -> Option<Arc<str>> {
    identity.affinity.as_ref().map(|affinity| affinity.name.clone())
}

fn type_name(activity_type: ActivityType) -> &'static str {
    match activity_type {
        ActivityType::Application => "standard",
        ActivityType::Home => "home",
        ActivityType::Recents => "recents",
    }
}
