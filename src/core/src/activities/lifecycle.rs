//! Brings each activity to the state that its place in the tree calls for.
//!
//! The order is Android's. The resumed activity pauses, while the next one's process starts. Then
//! the next one is resumed. Only after that are the ones that it covers stopped or destroyed.

use amsd_model::configuration::changes;
use amsd_model::intent::flags;
use amsd_model::protocol::{
    ActivityMessage, ActivityType, LaunchActivity, LaunchState, WindowEvent,
};
use amsd_model::text::Escaped;
use amsd_model::{ActivityId, ProcessId};

use super::record::{ActivityState, HostProcess, Report};
use super::starter::{ActivityStarter, LastStart};
use super::supervisor::ActivityTaskSupervisor;
use crate::context::Context;
use crate::effect::LogLevel;
use crate::processes::StartCause;

/// How many activities may wait for a slow top activity before they are stopped anyway.
const MAX_STOPPING: usize = 3;
/// Apps made for an older SDK than this do not know of changes of screen size, and ignore them.
const SCREEN_SIZE_SDK: u32 = 13;

/// Does what Android's resumeFocusedTasksTopActivities and ensureActivitiesVisible do.
pub(super) struct LifecycleUpdater<'a> {
    pub supervisor: &'a mut ActivityTaskSupervisor,
    pub last_start: &'a mut Option<LastStart>,
    pub cx: Context<'a>,
}

impl LifecycleUpdater<'_> {
    /// One pass. If it changes the tree again, it has to be followed by another.
    pub fn run(&mut self) {
        self.ensure_home();
        let top = self.supervisor.tree.top().map(|record| record.id);
        self.update_top(top);
        self.pause_if_not_on_top(top);
        self.destroy_finished();
        if let Some(top) = top.filter(|top| self.needs_instance(*top)) {
            self.ensure_process(top);
        }
        if self.supervisor.pausing.is_some() || self.supervisor.changed {
            return;
        }
        self.update_visible();
        self.show_visible();
        self.dispatch_key();
        let is_ready = self.top_is_ready();
        if is_ready || self.supervisor.stopping.len() > MAX_STOPPING {
            self.process_stopping();
        }
        if is_ready && !self.supervisor.changed {
            self.supervisor.waiters.answer_all(self.cx.env);
            self.supervisor.home.on_top_ready(self.cx.env);
        }
    }

    fn ensure_home(&mut self) {
        let Self { supervisor, last_start, cx } = self;
        let is_missing = supervisor.home.wanted && supervisor.tree.lacks_home();
        if !is_missing || supervisor.home.is_backing_off(cx.env) {
            return;
        }
        let mut starter = ActivityStarter { supervisor, last_start, cx: cx.reborrow() };
        if let Err(error) = starter.start_home(flags::ACTIVITY_NO_USER_ACTION) {
            cx.env.log(LogLevel::Error, format!("Cannot start home: {}", Escaped(error)));
            supervisor.home.on_failure(cx.env);
            supervisor.changed = true;
        }
    }

    fn update_top(&mut self, top: Option<ActivityId>) {
        let Self { supervisor, cx, .. } = self;
        let old = std::mem::replace(&mut supervisor.top, top);
        if old != top {
            for activity in [old, top].into_iter().flatten() {
                supervisor.update_host(cx, activity);
            }
            // It was covered before it could be launched.
            if let Some(old) = old.filter(|old| !supervisor.tree[*old].is_launched()) {
                supervisor.stopping.insert(old);
            }
        }
        if let Some(top) = top {
            supervisor.recents.add(cx, &supervisor.tree[supervisor.tree[top].task]);
        }
        let focused = supervisor.tree.focused_stack();
        if focused != supervisor.focused_stack {
            supervisor.last_focused_stack = Some(supervisor.focused_stack);
            supervisor.focused_stack = focused;
        }
    }

    fn pause_if_not_on_top(&mut self, top: Option<ActivityId>) {
        let Self { supervisor, cx, .. } = self;
        let user_leaving = std::mem::take(&mut supervisor.user_leaving);
        let next = if supervisor.sleeping { None } else { top };
        let Some(token) = supervisor.resumed.take_if(|resumed| Some(*resumed) != next) else {
            return;
        };
        let finishing = supervisor.tree[token].finishing;
        let user_leaving = user_leaving && !finishing;
        supervisor.window_manager.send(cx.env, || WindowEvent::Focus(None));
        supervisor.request_state(cx, token, ActivityState::Pausing, Report::Paused, |sequence| {
            ActivityMessage::Pause { token, sequence, user_leaving, finishing }
        });
        if next.is_some_and(|next| supervisor.tree[next].info.resume_while_pausing) {
            supervisor.complete_pause(cx, token);
        } else {
            supervisor.pausing = Some(token);
        }
    }

    /// Destroys the finished activities that nobody can see. The others wait for the next resume.
    fn destroy_finished(&mut self) {
        for activity in std::mem::take(&mut self.supervisor.finished) {
            let Some(record) = self.supervisor.tree.get(activity) else { continue };
            match record.state {
                ActivityState::Initializing | ActivityState::Destroyed => {
                    self.supervisor.remove_activity(&mut self.cx, activity)
                }
                ActivityState::Stopping | ActivityState::Stopped => self.destroy(activity),
                ActivityState::Started | ActivityState::Paused => {
                    self.supervisor.complete_pause(&mut self.cx, activity)
                }
                _ => {}
            }
        }
    }

    /// Whether an activity that nothing covers is to be launched now, if it has no instance.
    fn needs_instance(&self, activity: ActivityId) -> bool {
        let record = &self.supervisor.tree[activity];
        // While the device sleeps, a new activity still runs up to onStop, but a dead one waits.
        if self.supervisor.sleeping && record.state != ActivityState::Initializing {
            return false;
        }
        record.activity_type != ActivityType::Home
            || !self.supervisor.home.is_backing_off(self.cx.env)
    }

    /// Gives `activity` a process, starting one if need be. Returns it if it has attached.
    fn ensure_process(&mut self, activity: ActivityId) -> Option<ProcessId> {
        let Self { supervisor, cx, .. } = self;
        let record = &mut supervisor.tree[activity];
        if record.host.is_none() {
            let info = &record.info;
            match cx.start_process(&info.name.package, &info.process, StartCause::Activity) {
                Ok(process) => {
                    let cold = !cx.processes.is_attached(process);
                    record.host = Some(HostProcess { process, cold, has_run: false });
                    supervisor.by_process.insert(process, activity);
                    cx.processes.enqueue_oom_adj_update(process);
                }
                Err(error) => {
                    let cause = format!("its process cannot be started: {error}");
                    supervisor.force_remove(cx, activity, &cause);
                    return None;
                }
            }
        }
        record.process().filter(|process| cx.processes.is_attached(*process))
    }

    fn update_visible(&mut self) {
        let Self { supervisor, cx, .. } = self;
        let mut visible = Vec::new();
        for record in supervisor.tree.all_non_finishing() {
            visible.push(record.id);
            if !record.translucent {
                break;
            }
        }
        if visible == supervisor.visible {
            return;
        }
        let mut old = std::mem::replace(&mut supervisor.visible, visible.clone());
        old.sort_unstable();
        for &activity in visible.iter().rev() {
            if old.binary_search(&activity).is_err() {
                let task = supervisor.tree[activity].task;
                supervisor.tree[task].has_been_visible = true;
                supervisor.visibility_changed(cx, activity, true);
            }
        }
        visible.sort_unstable();
        for activity in old {
            if visible.binary_search(&activity).is_err() {
                supervisor.stopping.insert(activity);
                supervisor.visibility_changed(cx, activity, false);
            }
        }
    }

    /// Resumes the top activity, and starts those that show through it.
    fn show_visible(&mut self) {
        let sleeping = self.supervisor.sleeping;
        for (depth, activity) in self.supervisor.visible.clone().into_iter().enumerate() {
            if sleeping {
                self.supervisor.stopping.insert(activity);
            } else {
                self.supervisor.stopping.remove(&activity);
            }
            if !self.needs_instance(activity) {
                continue;
            }
            let Some(process) = self.ensure_process(activity) else { continue };
            let launch = self.ensure_instance(activity, process);
            if depth == 0 && !sleeping {
                self.resume_top(activity, launch);
            } else {
                self.show_beneath(activity, process, launch.is_some());
            }
        }
    }

    /// Makes sure that an activity has an instance that knows the present configuration. If that
    /// takes a new one, which is left in onCreate, returns what kind of launch it was.
    fn ensure_instance(&mut self, token: ActivityId, process: ProcessId) -> Option<LaunchState> {
        if self.supervisor.tree[token].is_launched() {
            return self.ensure_configuration(token, process);
        }
        let configuration = self.supervisor.configuration.clone();
        let record = &mut self.supervisor.tree[token];
        let launch = LaunchActivity {
            token,
            component: record.component().clone(),
            intent: record.intent.value.clone(),
            saved_state: record.saved_state.as_ref().map(|state| state.value.clone()),
            configuration: (*configuration).clone(),
        };
        record.configuration = configuration;
        record.launch_count = record.launch_count.saturating_add(1);
        record.last_launch = self.cx.env.now;
        self.cx.env.send(process, ActivityMessage::Launch(Box::new(launch)));
        let cold = record.host.is_some_and(|host| host.cold);
        Some(if cold { LaunchState::Cold } else { LaunchState::Warm })
    }

    /// Tells a running activity of a configuration that it has missed, which may relaunch it.
    fn ensure_configuration(
        &mut self,
        token: ActivityId,
        process: ProcessId,
    ) -> Option<LaunchState> {
        let current = &self.supervisor.configuration;
        let record = &mut self.supervisor.tree[token];
        let changed = record.configuration.diff(current);
        if changed == 0 {
            return None;
        }
        record.configuration = current.clone();
        let mut handled = record.info.config_changes;
        if self.cx.packages.target_sdk_of(record.uid) < SCREEN_SIZE_SDK {
            handled |= changes::SCREEN_SIZE | changes::SMALLEST_SCREEN_SIZE;
        }
        let configuration = (**current).clone();
        if changed & !handled == 0 {
            let message =
                ActivityMessage::ConfigurationChanged { token: Some(token), configuration };
            self.cx.env.send(process, message);
            return None;
        }
        self.cx.env.send(process, ActivityMessage::Relaunch { token, configuration });
        Some(LaunchState::Relaunch)
    }

    fn resume_top(&mut self, activity: ActivityId, launch: Option<LaunchState>) {
        let Self { supervisor, cx, .. } = self;
        let was_resumed = supervisor.resumed.replace(activity).is_some();
        if !was_resumed {
            supervisor.window_manager.send(cx.env, || WindowEvent::Focus(Some(activity)));
        }
        if !was_resumed || launch.is_some() {
            supervisor.waiters.on_launch(activity, launch.unwrap_or(LaunchState::Hot));
            supervisor.resume(cx, activity, launch.is_some());
        }
    }

    fn show_beneath(&mut self, token: ActivityId, process: ProcessId, is_new: bool) {
        let Self { supervisor, cx, .. } = self;
        if is_new {
            supervisor.request_state(
                cx,
                token,
                ActivityState::Paused,
                Report::Paused,
                |sequence| ActivityMessage::Pause {
                    token,
                    sequence,
                    user_leaving: false,
                    finishing: false,
                },
            );
        } else if let ActivityState::Stopping | ActivityState::Stopped =
            supervisor.tree[token].state
        {
            supervisor.stop_awaiting(cx.env, token);
            supervisor.set_state(cx, token, ActivityState::Started);
            cx.env.send(process, ActivityMessage::Start(token));
        }
    }

    fn dispatch_key(&mut self) {
        let Some(token) = self.supervisor.resumed else { return };
        if let Some(process) = self.supervisor.tree[token].process() {
            self.supervisor.keys.dispatch(self.cx.env, token, process);
        }
    }

    /// Whether the top activity has got as far as it will, or has run out of time.
    fn top_is_ready(&self) -> bool {
        let Some(top) = self.supervisor.top else { return true };
        let awaits_launch = !self.supervisor.tree[top].is_launched() && self.needs_instance(top);
        let awaited = self.supervisor.awaited.get(&top);
        !awaits_launch && !matches!(awaited, Some(Report::Resumed | Report::Paused))
    }

    fn process_stopping(&mut self) {
        for token in std::mem::take(&mut self.supervisor.stopping) {
            let Self { supervisor, cx, .. } = self;
            let record = &supervisor.tree[token];
            let hidden_by_sleep = supervisor.sleeping && supervisor.visible.contains(&token);
            match record.state {
                ActivityState::Finishing => self.destroy(token),
                _ if record.is_no_history() && !hidden_by_sleep => {
                    supervisor.finish_without_result(cx, token)
                }
                ActivityState::Started | ActivityState::Paused => {
                    let stop = |sequence| ActivityMessage::Stop { token, sequence };
                    supervisor.request_state(
                        cx,
                        token,
                        ActivityState::Stopping,
                        Report::Stopped,
                        stop,
                    );
                }
                // It was covered while it waited for its process.
                ActivityState::Initializing | ActivityState::Destroyed
                    if !hidden_by_sleep && record.host.is_some() =>
                {
                    supervisor.detach(cx, token);
                }
                _ => {}
            }
        }
    }

    fn destroy(&mut self, token: ActivityId) {
        let Self { supervisor, cx, .. } = self;
        let destroy = |sequence| ActivityMessage::Destroy { token, sequence };
        supervisor.request_state(cx, token, ActivityState::Destroying, Report::Destroyed, destroy);
    }
}
