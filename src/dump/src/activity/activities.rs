//! `dumpsys activity activities` and `top`.

use std::fmt::{self, Display};
use std::sync::Arc;

use amsd_model::text::Escaped;
use amsd_model::{ActivityId, ComponentName, Pid, StackId, TaskId, Uid};
use serde::{Deserialize, Serialize};

use crate::text::{line, Indented, OrNull};
use crate::Word;

/// `dumpsys activity activities`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ActivitiesDump {
    /// The stacks, front first.
    pub stacks: Vec<Stack>,
    /// The resumed activity.
    pub resumed: Option<ActivityId>,
    /// The resumed activity, as the text names it. `-p` may have left it out of `stacks`.
    #[serde(skip)]
    pub resumed_label: Option<ActivityLabel>,
    /// The activity that is being paused.
    #[serde(skip)]
    pub pausing_label: Option<ActivityLabel>,
    /// The stack that has the focus.
    pub focused_stack: StackId,
    /// The stack that had it before.
    pub last_focused_stack: Option<StackId>,
    /// Whether the device is asleep.
    pub sleeping: bool,
    /// Whether home keeps failing, or should be on the screen and has not come up.
    #[serde(default)]
    pub home_missing: bool,
    /// The global configuration.
    #[serde(skip)]
    pub configuration: String,
}

/// A stack of tasks.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stack {
    /// Its id. The home stack's is 0.
    pub id: StackId,
    /// Its tasks, front first.
    pub tasks: Vec<Task>,
}

/// A task.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Task {
    /// Its id.
    pub id: TaskId,
    /// `standard`, `home` or `recents`.
    #[serde(rename = "type")]
    pub activity_type: Word,
    /// Its affinity.
    pub affinity: Option<Arc<str>>,
    /// Its activities, top first.
    pub activities: Vec<Activity>,
    /// The activity that it was made for.
    #[serde(skip)]
    pub component: Option<ComponentName>,
    /// How many activities it has, with those that `-p` has left out.
    #[serde(skip)]
    pub size: usize,
}

/// An activity record.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Activity {
    /// Its token.
    pub id: ActivityId,
    /// Its class.
    #[serde(with = "crate::json::component")]
    pub component: ComponentName,
    /// The alias that it was started by.
    #[serde(with = "crate::json::optional_component")]
    pub alias: Option<ComponentName>,
    /// Its lifecycle state, such as `RESUMED`.
    pub state: Word,
    /// Whether it has been finished.
    pub finishing: bool,
    /// Whether it can be seen.
    pub visible: bool,
    /// The name of its process.
    pub process: Arc<str>,
    /// The pid of its process, if that runs.
    pub pid: Option<Pid>,
    /// The intent that started it, in Android's form.
    pub intent: String,
    /// That intent's flags.
    pub flags: u32,
    /// The activity that gets its result.
    pub result_to: Option<ActivityId>,
    /// The size of its saved instance state.
    pub saved_state_bytes: Option<usize>,
    /// What only the text shows.
    #[serde(skip)]
    pub details: ActivityDetails,
}

/// What only the text shows of an activity.
#[derive(Clone, Debug, Default)]
pub struct ActivityDetails {
    /// Its task.
    pub task: TaskId,
    /// Its place in the task, counted from 0 at the root.
    pub position: usize,
    /// Whether what lies beneath it can be seen.
    pub translucent: bool,
    /// Who started it.
    pub launched_from_uid: Uid,
    /// `android:launchMode`.
    pub launch_mode: Word,
    /// `android:taskAffinity`.
    pub task_affinity: Option<Arc<str>>,
    /// The request code that goes with its result.
    pub request_code: i32,
    /// How many intents wait for it to be resumed.
    pub pending_intents: usize,
    /// How many results wait for it to be resumed.
    pub pending_results: usize,
    /// The lifecycle step that the server waits for.
    pub waiting_for: Option<Word>,
}

/// Displays as `ActivityRecord{7 u0 a.b/.Main t3}`. Where Android has a hash code, this has the id.
#[derive(Clone, Debug)]
pub struct ActivityLabel {
    /// Its token.
    pub id: ActivityId,
    /// The name that it was started by, which may be an alias.
    pub name: ComponentName,
    /// Its task.
    pub task: TaskId,
    /// Whether it has been finished.
    pub finishing: bool,
}

/// `dumpsys activity top`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct TopDump {
    /// The top activity.
    pub top: Option<Activity>,
    /// What it says about itself, if it answered in time.
    pub app_dump: Option<String>,
    /// The affinity of its task.
    #[serde(skip)]
    pub task_affinity: Option<Arc<str>>,
    /// Whether it has an instance that could have answered.
    #[serde(skip)]
    pub launched: bool,
}

impl Display for ActivitiesDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "ACTIVITY MANAGER ACTIVITIES (dumpsys activity activities)")?;
        writeln!(f, "Display #0 (activities from top to bottom):")?;
        for stack in &self.stacks {
            writeln!(f, "  Stack #{}:", stack.id)?;
            for task in &stack.tasks {
                task.fmt(f)?;
            }
        }
        writeln!(f, "\n  mResumedActivity: {}", OrNull(&self.resumed_label))?;
        writeln!(f, "  topResumedActivity={}", OrNull(&self.resumed_label))?;
        writeln!(f, "  mPausingActivity: {}", OrNull(&self.pausing_label))?;
        writeln!(
            f,
            "  mFocusedStack={} mLastFocusedStack={} mSleeping={}",
            self.focused_stack,
            OrNull(&self.last_focused_stack),
            self.sleeping
        )?;
        writeln!(f, "  mGlobalConfiguration={}", self.configuration)
    }
}

impl Display for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let label = TaskLabel {
            id: self.id,
            affinity: self.affinity.as_deref(),
            component: self.component.as_ref(),
            size: self.size,
        };
        writeln!(f, "    Task id #{} type={}", self.id, self.activity_type)?;
        line(f, 4, format_args!("* {label}"))?;
        for activity in &self.activities {
            let position = activity.details.position;
            line(f, 6, format_args!("* Hist  #{position}: {}", activity.label()))?;
            activity.write_details(f, 10)?;
        }
        Ok(())
    }
}

/// Displays as `TaskRecord{3 #3 A=a.b U=0 sz=1}`.
pub(super) struct TaskLabel<'a> {
    pub id: TaskId,
    pub affinity: Option<&'a str>,
    pub component: Option<&'a ComponentName>,
    pub size: usize,
}

impl Display for TaskLabel<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "TaskRecord{{{0} #{0}", self.id)?;
        if let Some(affinity) = self.affinity {
            write!(f, " A={affinity}")?;
        } else if let Some(component) = self.component {
            write!(f, " I={}", component.short())?;
        }
        write!(f, " U=0 sz={}}}", self.size)
    }
}

impl Display for ActivityLabel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let finishing = if self.finishing { " f" } else { "" };
        let name = self.name.short();
        write!(f, "ActivityRecord{{{} u0 {name} t{}{finishing}}}", self.id, self.task)
    }
}

impl Activity {
    fn label(&self) -> ActivityLabel {
        let name = self.alias.as_ref().unwrap_or(&self.component).clone();
        ActivityLabel { id: self.id, name, task: self.details.task, finishing: self.finishing }
    }

    fn write_details(&self, f: &mut fmt::Formatter<'_>, indent: usize) -> fmt::Result {
        let Self { state, finishing, visible, process, intent, details, .. } = self;
        let ActivityDetails { translucent, launched_from_uid, launch_mode, .. } = details;
        let mut line = |text: fmt::Arguments| line(f, indent, text);
        line(format_args!(
            "state={state} finishing={finishing} visible={visible} translucent={translucent}"
        ))?;
        line(format_args!("{intent}"))?;
        let pid = OrNull(&self.pid);
        line(format_args!("processName={process} pid={pid} launchedFromUid={launched_from_uid}"))?;
        let affinity = details.task_affinity.as_deref().unwrap_or("null");
        line(format_args!("launchMode={launch_mode} taskAffinity={affinity}"))?;
        if let Some(to) = self.result_to {
            line(format_args!("resultTo=#{to} requestCode={}", details.request_code))?;
        }
        if let Some(bytes) = self.saved_state_bytes {
            line(format_args!("savedState={bytes} bytes"))?;
        }
        let (intents, results) = (details.pending_intents, details.pending_results);
        if intents > 0 || results > 0 {
            line(format_args!("pendingIntents={intents} pendingResults={results}"))?;
        }
        if let Some(step) = &details.waiting_for {
            line(format_args!("waitingFor={step}"))?;
        }
        Ok(())
    }
}

impl Display for TopDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(top) = &self.top else { return writeln!(f, "There is no top activity.") };
        let ActivityLabel { id, name, task, .. } = top.label();
        writeln!(f, "TASK {} id={task} userId=0", OrNull(&self.task_affinity))?;
        write!(f, "  ACTIVITY {} {id} ", Escaped(name.short()))?;
        match top.pid {
            Some(pid) => writeln!(f, "pid={pid}")?,
            None => writeln!(f, "pid=(not running)")?,
        }
        top.write_details(f, 4)?;
        match &self.app_dump {
            Some(text) => Indented { prefix: "    | ", text }.fmt(f),
            None if self.launched => writeln!(f, "    The app did not answer."),
            None => Ok(()),
        }
    }
}
