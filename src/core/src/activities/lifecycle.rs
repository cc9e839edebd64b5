//! Brings each activity to the state that its place in the tree calls for.
//!
//! The order is Android's. The resumed activity pauses, while the next one's process starts. Then
//! the next one is resumed. Only when it is up are the ones that it covers stopped or destroyed.

use amsd_model::protocol::{
    ActivityMessage, ActivityType, LaunchActivity, LaunchState, WindowEvent,
};
use amsd_model::{ActivityId, ProcessId};

use super::record::{Host, State};
use super::reports::Report;
use crate::history::Subject;
use crate::processes::StartCause;
use crate::Core;

/// How many activities may wait for a slow top activity before they are stopped anyway.
const MAX_LEAVING: usize = 3;

impl Core {
    /// One pass. A pass that changes the tree again is followed by another.
    pub(super) fn follow_tree(&mut self) {
        self.ensure_home();
        let top = self.activities.tree.top().map(|record| record.id);
        self.note_top(top);
        self.pause_if_not_on_top(top);
        self.retire_finished();
        if let Some(top) = top.filter(|top| self.needs_instance(*top)) {
            self.find_host(top);
        }
        if self.activities.pausing.is_some() || self.activities.changed {
            return;
        }
        self.update_uncovered();
        self.show_uncovered();
        self.dispatch_key();
        let is_up = self.top_is_up();
        if is_up || self.activities.leaving.len() > MAX_LEAVING {
            self.stop_leaving();
        }
        if is_up && !self.activities.changed {
            self.answer_waiters();
            self.note_booted();
        }
    }

    fn note_top(&mut self, top: Option<ActivityId>) {
        let old = std::mem::replace(&mut self.activities.top, top);
        if old != top {
            old.into_iter().chain(top).for_each(|activity| self.rerank_host(activity));
            let overtaken = old.filter(|old| !self.activities.tree[*old].is_launched());
            self.activities.leaving.extend(overtaken);
        }
        if let Some(top) = top {
            self.add_recent_task(self.activities.tree[top].task);
        }
        let focused = self.activities.tree.focused_stack();
        let last = std::mem::replace(&mut self.activities.focused_stack, focused);
        if last != focused {
            self.activities.last_focused_stack = Some(last);
        }
    }

    fn pause_if_not_on_top(&mut self, top: Option<ActivityId>) {
        let user_leaving = std::mem::take(&mut self.activities.user_leaving);
        let wanted = top.filter(|_| !self.activities.sleeping);
        let Some(token) = self.activities.resumed.take_if(|resumed| Some(*resumed) != wanted)
        else {
            return;
        };
        let finishing = self.activities.tree[token].finishing;
        let user_leaving = user_leaving && !finishing;
        self.tell_window_manager(|_| WindowEvent::Focus(None));
        self.request(token, State::Pausing, Report::Paused, |sequence| ActivityMessage::Pause {
            token,
            sequence,
            user_leaving,
            finishing,
        });
        if wanted.is_some_and(|next| self.activities.tree[next].info.resume_while_pausing) {
            self.complete_pause(token);
        } else {
            self.activities.pausing = Some(token);
        }
    }

    /// The activity has paused, or is taken to have.
    pub(super) fn complete_pause(&mut self, activity: ActivityId) {
        self.activities.pausing.take_if(|pausing| *pausing == activity);
        if self.activities.tree[activity].finishing {
            self.set_state(activity, State::Finishing);
            self.activities.leaving.insert(activity);
        } else {
            self.set_state(activity, State::Paused);
        }
    }

    /// Destroys the finished activities that nobody can see. The others wait for the next to be up.
    fn retire_finished(&mut self) {
        for activity in std::mem::take(&mut self.activities.finished) {
            match self.activities.tree.get(activity).map(|record| record.state) {
                Some(State::Initializing | State::Destroyed) => self.remove_activity(activity),
                Some(State::Stopping | State::Stopped) => self.destroy(activity),
                Some(State::Started | State::Paused) => self.complete_pause(activity),
                _ => {}
            }
        }
    }

    /// Whether an activity that nothing covers is to be launched now, if it has no instance.
    fn needs_instance(&self, activity: ActivityId) -> bool {
        let record = &self.activities.tree[activity];
        // While the device sleeps, a new activity still runs up to onStop, but a dead one waits.
        (!self.activities.sleeping || record.state == State::Initializing)
            && !(record.activity_type == ActivityType::Home && self.home_is_held_back())
    }

    /// Gives `activity` a process, starting one if need be. Returns it if it has attached.
    fn find_host(&mut self, activity: ActivityId) -> Option<ProcessId> {
        let record = &self.activities.tree[activity];
        if let Some(process) = record.process() {
            return self.is_attached(process).then_some(process);
        }
        let info = record.info.clone();
        match self.start_process(&info.name.package, &info.process, StartCause::Activity) {
            Ok(process) => {
                let cold = !self.is_attached(process);
                self.activities.tree[activity].host = Some(Host { process, cold, has_run: false });
                self.activities.hosted.insert(process, activity);
                self.rank_changed(process);
                (!cold).then_some(process)
            }
            Err(error) => {
                self.abandon(activity, &format!("its process cannot be started: {error}"));
                None
            }
        }
    }

    fn update_uncovered(&mut self) {
        let mut uncovered = Vec::new();
        for record in self.activities.tree.all_living() {
            uncovered.push(record.id);
            if !record.translucent {
                break;
            }
        }
        if uncovered == self.activities.uncovered {
            return;
        }
        let mut old = std::mem::replace(&mut self.activities.uncovered, uncovered.clone());
        old.sort_unstable();
        for activity in
            uncovered.iter().rev().filter(|activity| old.binary_search(activity).is_err())
        {
            let task = self.activities.tree[*activity].task;
            self.activities.tree[task].has_been_visible = true;
            self.visibility_changed(*activity, true);
        }
        uncovered.sort_unstable();
        for activity in
            old.into_iter().filter(|activity| uncovered.binary_search(activity).is_err())
        {
            self.activities.leaving.insert(activity);
            self.visibility_changed(activity, false);
        }
    }

    /// Resumes the top activity, and shows those that it leaves uncovered.
    fn show_uncovered(&mut self) {
        let sleeping = self.activities.sleeping;
        for (depth, activity) in self.activities.uncovered.clone().into_iter().enumerate() {
            if sleeping {
                self.activities.leaving.insert(activity);
            } else {
                self.activities.leaving.remove(&activity);
            }
            if !self.needs_instance(activity) {
                continue;
            }
            let Some(process) = self.find_host(activity) else { continue };
            let launch = self.ensure_instance(activity, process);
            if depth == 0 && !sleeping {
                self.resume_top(activity, launch);
            } else {
                self.show_beneath(activity, process, launch.is_some());
            }
        }
    }

    /// Makes sure that `activity` has an instance that knows the present configuration. If that
    /// takes a new one, which is left in onCreate, says how much had to be done.
    fn ensure_instance(&mut self, token: ActivityId, process: ProcessId) -> Option<LaunchState> {
        if self.activities.tree[token].is_launched() {
            return self.ensure_configuration(token, process).then_some(LaunchState::Relaunch);
        }
        let configuration = self.activities.configuration.clone();
        let record = &mut self.activities.tree[token];
        let launch = LaunchActivity {
            token,
            component: record.component().clone(),
            intent: record.intent.value.clone(),
            saved_state: record.saved_state.as_ref().map(|state| state.value.clone()),
            configuration: (*configuration).clone(),
        };
        record.configuration = configuration;
        record.launch_count = record.launch_count.saturating_add(1);
        record.last_launch = self.now;
        let cold = record.host.is_some_and(|host| host.cold);
        self.send(process, ActivityMessage::Launch(Box::new(launch)));
        Some(if cold { LaunchState::Cold } else { LaunchState::Warm })
    }

    fn resume_top(&mut self, activity: ActivityId, launch: Option<LaunchState>) {
        let was_resumed = self.activities.resumed.replace(activity).is_some();
        if !was_resumed {
            self.tell_window_manager(|_| WindowEvent::Focus(Some(activity)));
        }
        if !was_resumed || launch.is_some() {
            self.note_launch(activity, launch.unwrap_or(LaunchState::Hot));
            self.resume(activity, launch.is_some());
        }
    }

    /// Hands `token` what is queued for it, and resumes it. As on Android, a new instance gets its
    /// intents before its results, and an old one after them.
    pub(super) fn resume(&mut self, token: ActivityId, is_new: bool) {
        let record = &mut self.activities.tree[token];
        let Some(process) = record.process() else { return };
        let (intents, results) =
            (std::mem::take(&mut record.new_intents), std::mem::take(&mut record.results));
        let quotas = &mut self.quotas;
        let mut queued: Vec<_> = (intents.into_iter())
            .map(|intent| ActivityMessage::NewIntent {
                token,
                intent: intent.release(quotas).into(),
            })
            .collect();
        let results = (results.into_iter())
            .map(|result| ActivityMessage::Result { token, result: result.release(quotas).into() });
        let position = if is_new { queued.len() } else { 0 };
        queued.splice(position..position, results);
        queued.into_iter().for_each(|message| self.send(process, message));
        self.request(token, State::Resumed, Report::Resumed, |sequence| ActivityMessage::Resume {
            token,
            sequence,
        });
        self.touch_process(process);
    }

    fn show_beneath(&mut self, token: ActivityId, process: ProcessId, is_new: bool) {
        if is_new {
            self.request(token, State::Paused, Report::Paused, |sequence| ActivityMessage::Pause {
                token,
                sequence,
                user_leaving: false,
                finishing: false,
            });
        } else if matches!(self.activities.tree[token].state, State::Stopping | State::Stopped) {
            self.stop_awaiting(token);
            self.set_state(token, State::Started);
            self.send(process, ActivityMessage::Start(token));
        }
    }

    /// Whether the top activity has got as far as it will, or has run out of time.
    fn top_is_up(&self) -> bool {
        self.activities.top.is_none_or(|top| {
            let on_its_way = !self.activities.tree[top].is_launched() && self.needs_instance(top);
            let awaited = self.activities.awaited.get(&top);
            !on_its_way && !matches!(awaited, Some(Report::Resumed | Report::Paused))
        })
    }

    fn stop_leaving(&mut self) {
        for token in std::mem::take(&mut self.activities.leaving) {
            let record = &self.activities.tree[token];
            let asleep_in_view =
                self.activities.sleeping && self.activities.uncovered.contains(&token);
            match record.state {
                State::Finishing => self.destroy(token),
                _ if record.is_no_history() && !asleep_in_view => self.finish_quietly(token),
                State::Started | State::Paused => {
                    self.request(token, State::Stopping, Report::Stopped, |sequence| {
                        ActivityMessage::Stop { token, sequence }
                    })
                }
                // It was covered while it waited for its process.
                State::Initializing | State::Destroyed
                    if !asleep_in_view && record.host.is_some() =>
                {
                    self.detach(token)
                }
                _ => {}
            }
        }
    }

    fn destroy(&mut self, token: ActivityId) {
        self.request(token, State::Destroying, Report::Destroyed, |sequence| {
            ActivityMessage::Destroy { token, sequence }
        });
    }

    pub(super) fn set_state(&mut self, activity: ActivityId, state: State) {
        let record = &mut self.activities.tree[activity];
        record.state = state;
        let (process, subject) = (record.process(), Subject::Activity(record.component().clone()));
        self.record(process, subject, activity, state.name(), 0);
        self.rerank_host(activity);
    }
}
