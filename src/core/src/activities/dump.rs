//! `dumpsys activity activities|recents|top`, and `dumpsys window`, in the shapes that tools read.

use std::fmt::{self, Display, Write};

use amsd_model::protocol::{ActivityMessage, ActivityType, Caller};
use amsd_model::text::{truncated, Escaped};
use amsd_model::{permission, ActivityId, Pid, Result, TaskId};
use serde::{Deserialize, Serialize};
use serde_json::{json, Value};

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

/// Android's form. Where Android has a hash code, this has the id, in decimal as everywhere.
impl Display for ActivityRecord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let finishing = if self.finishing { " f" } else { "" };
        write!(
            f,
            "ActivityRecord{{{} u0 {} t{}{finishing}}}",
            self.id,
            self.info.name.short(),
            self.task
        )
    }
}

fn type_name(activity_type: ActivityType) -> &'static str {
    match activity_type {
        ActivityType::Application => "standard",
        ActivityType::Home => "home",
        ActivityType::Recents => "recents",
    }
}

fn task_title(id: TaskId, identity: &Identity, size: usize) -> Escaped<String> {
    let name = match &identity.affinity {
        Some(affinity) => format!("A={}", affinity.name),
        None => format!("I={}", identity.component.short()),
    };
    Escaped(format!("TaskRecord{{{id} #{id} {name} U=0 sz={size}}}"))
}

fn or_null(value: Option<impl Display>) -> String {
    value.map_or("null".into(), |value| Escaped(value).to_string())
}

impl Core {
    fn pid_of(&self, record: &ActivityRecord) -> Option<Pid> {
        self.process(record.process()?)?.pid
    }

    /// The activities of `task` that belong in the dump, top first, each with its position.
    fn shown<'a>(
        &'a self,
        task: &'a Task,
        options: &'a DumpOptions,
    ) -> impl Iterator<Item = (usize, &'a ActivityRecord)> {
        let records = task.activities.iter().map(|id| &self.activities.tree[*id]).enumerate().rev();
        records.filter(|(_, record)| options.shows(&record.info.name.package))
    }

    pub(crate) fn dump_activities(&self, options: &DumpOptions) -> Result<String> {
        if options.json {
            return Ok(self.activities_json(options).to_string());
        }
        let Supervisor {
            tree, resumed, pausing, focused_stack, last_focused_stack, sleeping, ..
        } = &self.activities;
        let mut text = String::from("ACTIVITY MANAGER ACTIVITIES (dumpsys activity activities)\n");
        text += "Display #0 (activities from top to bottom):\n";
        for stack in tree.stacks() {
            let tasks: Vec<_> = tree
                .tasks_of(stack)
                .filter(|task| self.shown(task, options).next().is_some())
                .collect();
            if !tasks.is_empty() || options.package.is_none() {
                let _ = writeln!(text, "  Stack #{stack}:");
            }
            for task in tasks {
                let title = task_title(task.id, &task.identity, task.activities.len());
                let _ = writeln!(
                    text,
                    "    Task id #{} type={}\n    * {title}",
                    task.id,
                    type_name(task.activity_type)
                );
                for (position, record) in self.shown(task, options) {
                    let _ = writeln!(text, "      * Hist  #{position}: {}", Escaped(record));
                    self.write_record(&mut text, record, "          ");
                }
            }
        }
        let [resumed, pausing] =
            [resumed, pausing].map(|activity| or_null(activity.map(|id| &tree[id])));
        let last_focused = or_null(*last_focused_stack);
        let _ = writeln!(text, "\n  mResumedActivity: {resumed}\n  topResumedActivity={resumed}\n  mPausingActivity: {pausing}");
        let _ = writeln!(
            text,
            "  mFocusedStack={focused_stack} mLastFocusedStack={last_focused} mSleeping={sleeping}"
        );
        let _ = writeln!(text, "  mGlobalConfiguration={}", self.configuration());
        Ok(text)
    }

    fn write_record(&self, text: &mut String, record: &ActivityRecord, indent: &str) {
        let ActivityRecord { info, intent, state, finishing, translucent, .. } = record;
        let visible = self.is_activity_visible(record.id);
        let mut line = |line: fmt::Arguments| *text += &format!("{indent}{}\n", Escaped(line));
        line(format_args!(
            "state={} finishing={finishing} visible={visible} translucent={translucent}",
            state.name()
        ));
        line(format_args!("{}", intent.value));
        let (pid, from) = (or_null(self.pid_of(record)), record.launched_from_uid);
        line(format_args!("processName={} pid={pid} launchedFromUid={from}", info.process));
        let affinity = info.task_affinity.as_deref().unwrap_or("null");
        line(format_args!(
            "launchMode={} taskAffinity={affinity}",
            launch_mode_name(info.launch_mode)
        ));
        if let Some(link) = record.result_to {
            line(format_args!("resultTo=#{} requestCode={}", link.to, link.request_code));
        }
        if let Some(state) = &record.saved_state {
            line(format_args!("savedState={} bytes", state.value.wire_size()));
        }
        if !record.new_intents.is_empty() || !record.results.is_empty() {
            line(format_args!(
                "pendingIntents={} pendingResults={}",
                record.new_intents.len(),
                record.results.len()
            ));
        }
        if let Some(report) = self.activities.awaited.get(&record.id) {
            line(format_args!("waitingFor={}", report.verb()));
        }
    }

    fn activities_json(&self, options: &DumpOptions) -> Value {
        let Supervisor { tree, resumed, focused_stack, last_focused_stack, sleeping, .. } =
            &self.activities;
        let task_json = |task: &Task| {
            let activities: Vec<_> =
                self.shown(task, options).map(|(_, record)| self.record_json(record)).collect();
            let affinity = task.identity.affinity.as_ref().map(|affinity| &*affinity.name);
            let kind = type_name(task.activity_type);
            (!activities.is_empty()).then(|| json!({ "id": task.id, "type": kind, "affinity": affinity, "activities": activities }))
        };
        let stacks = tree.stacks().filter_map(|stack| {
            let tasks: Vec<_> = tree.tasks_of(stack).filter_map(task_json).collect();
            (!tasks.is_empty() || options.package.is_none())
                .then(|| json!({ "id": stack, "tasks": tasks }))
        });
        json!({
            "stacks": stacks.collect::<Vec<_>>(),
            "resumed": resumed,
            "focused_stack": focused_stack,
            "last_focused_stack": last_focused_stack,
            "sleeping": sleeping,
        })
    }

    fn record_json(&self, record: &ActivityRecord) -> Value {
        json!({
            "id": record.id,
            "component": record.component().to_string(),
            "alias": record.info.target_activity.as_ref().map(|_| record.info.name.to_string()),
            "state": record.state.name(),
            "finishing": record.finishing,
            "visible": self.is_activity_visible(record.id),
            "process": &*record.info.process,
            "pid": self.pid_of(record),
            "intent": record.intent.value.to_string(),
            "flags": record.intent.value.flags,
            "result_to": record.result_to.map(|link| link.to),
            "saved_state_bytes": record.saved_state.as_ref().map(|state| state.value.wire_size()),
        })
    }

    /// With `-a`, also the tasks that are excluded from recents.
    pub(crate) fn dump_recents(&self, options: &DumpOptions) -> Result<String> {
        let entries = self
            .recent_tasks(options.all)
            .filter(|entry| options.shows(&entry.identity.component.package));
        let entries = entries.map(|entry| (&*entry.identity, self.recent_task_info(entry)));
        if options.json {
            let tasks = entries.map(|(identity, info)| {
                json!({
                    "id": info.id,
                    "component": identity.component.to_string(),
                    "affinity": identity.affinity.as_ref().map(|affinity| &*affinity.name),
                    "intent": identity.intent.to_string(),
                    "activities": info.activity_count,
                })
            });
            return Ok(json!({ "recents": tasks.collect::<Vec<_>>() }).to_string());
        }
        let mut text = String::from(
            "ACTIVITY MANAGER RECENT TASKS (dumpsys activity recents)\n  Recent tasks:\n",
        );
        for (position, (identity, info)) in entries.enumerate() {
            let title = task_title(info.id, identity, info.activity_count);
            let _ = writeln!(
                text,
                "  * Recent #{position}: {title}\n    {}",
                Escaped(&identity.intent)
            );
        }
        Ok(text)
    }

    /// The output of `dumpsys window WORDS`, which has one section whatever the words ask for.
    pub fn dump_window(&self, caller: Caller, words: &[String]) -> Result<String> {
        self.enforce_permission(caller, permission::DUMP, "dump WindowManager")?;
        let Supervisor { tree, top, resumed, sleeping, .. } = &self.activities;
        let (app, focus) = (top.map(|id| &tree[id]), resumed.map(|id| &tree[id]));
        if DumpOptions::parse(words)?.json {
            let [app, focus] =
                [app, focus].map(|record| record.map(|record| record.component().to_string()));
            let window = json!({ "focused_app": app, "focus": focus, "awake": !sleeping });
            return Ok(format!("{}\n", json!({ "window": window })));
        }
        let window = or_null(
            focus.map(|record| format!("Window{{{} u0 {}}}", record.id, record.component())),
        );
        Ok(format!(
            "WINDOW MANAGER DISPLAY CONTENTS (dumpsys window displays)\n  mCurrentFocus={window}\n  \
             mFocusedWindow={window}\n  mFocusedApp={}\n  mAwake={}\n",
            or_null(app),
            !sleeping,
        ))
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
        asked
            .into_iter()
            .for_each(|dump| dump.text = Some(truncated(&text, MAX_CLIENT_DUMP).to_owned()));
        Ok(())
    }

    pub(crate) fn dump_top(&self, options: &DumpOptions) -> Result<String> {
        let tree = &self.activities.tree;
        let top = tree.top().filter(|top| options.shows(&top.info.name.package));
        let asked = self
            .activities
            .top_dump
            .as_ref()
            .filter(|dump| top.is_some_and(|top| top.id == dump.token));
        let answer = asked.and_then(|dump| dump.text.as_deref());
        if options.json {
            return Ok(json!({ "top": top.map(|top| self.record_json(top)), "app_dump": answer })
                .to_string());
        }
        let Some(top) = top else { return Ok("There is no top activity.".into()) };
        let affinity =
            or_null(tree[top.task].identity.affinity.as_ref().map(|affinity| &affinity.name));
        let pid = self.pid_of(top).map_or("(not running)".into(), |pid| pid.to_string());
        let name = Escaped(top.info.name.short());
        let mut text = format!(
            "TASK {affinity} id={} userId=0\n  ACTIVITY {name} {} pid={pid}\n",
            top.task, top.id
        );
        self.write_record(&mut text, top, "    ");
        match answer {
            // The bar keeps the app's lines from passing for ours.
            Some(answer) => {
                text.extend(answer.lines().map(|line| format!("    | {}\n", Escaped(line))))
            }
            None if top.is_launched() => text += "    The app did not answer.\n",
            None => {}
        }
        Ok(text)
    }
}
