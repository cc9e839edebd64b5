//! How a simulated app runs its activities. It panics on a message that is illegal in the
//! activity's state.

use std::collections::BTreeMap;

use amsd_model::protocol::{keys, ActivityMessage, Caller, WaitResult, RESULT_CANCELED};
use amsd_model::{ActivityId, Bundle, Pid};

use super::{Sim, SHELL};

/// The last callback that an activity has had.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Created,
    Started,
    Resumed,
    Paused,
    Stopped,
}

#[derive(Default)]
pub struct SimActivities {
    /// The instances that each process has made, dead processes included.
    pub instances: BTreeMap<(Pid, ActivityId), Stage>,
    /// The class of each activity that was ever launched, without its package.
    pub names: BTreeMap<ActivityId, String>,
    /// What the activities were told, as `Main.resume`.
    pub log: Vec<String>,
    pub finished_starts: Vec<WaitResult>,
}

impl Sim {
    /// `input keyevent`, run until nothing is left to do.
    pub fn press(&mut self, key: i32) {
        self.call(|core| core.inject_key(SHELL, key)).unwrap();
        self.run();
    }

    pub(super) fn answer_activity(&mut self, caller: Caller, message: ActivityMessage) {
        use ActivityMessage as M;
        use Stage::*;
        let alive = [Created, Started, Resumed, Paused, Stopped];
        let reported = match message {
            M::Launch(launch) => {
                let name = launch.component.class.rsplit('.').next().unwrap().to_owned();
                let how = if launch.saved_state.is_some() { "restore" } else { "launch" };
                self.activities.log.push(format!("{name}.{how}"));
                self.activities.names.insert(launch.token, name);
                let old = self.activities.instances.insert((caller.pid, launch.token), Created);
                return assert_eq!(old, None, "activity {} was launched twice", launch.token);
            }
            M::Relaunch { token, .. } => {
                return self.walk(caller, token, "relaunch", &alive[1..], Created)
            }
            M::Start(token) => return self.walk(caller, token, "start", &[Stopped], Started),
            M::NewIntent { token, .. } => {
                return self.walk(caller, token, "newIntent", &alive, Started)
            }
            M::Result { token, result } => {
                let what = format!("result({},{})", result.request_code, result.result_code);
                return self.walk(caller, token, &what, &alive, Started);
            }
            M::ConfigurationChanged { token: None, .. } => return,
            M::ConfigurationChanged { token: Some(token), .. } => {
                return self.stay(caller, token, "configuration", &alive)
            }
            M::StartFinished { result, .. } => return self.activities.finished_starts.push(result),
            M::Resume { token, sequence } => {
                self.walk(caller, token, "resume", &[Created, Started, Paused, Stopped], Resumed);
                self.call(|core| core.activity_resumed(caller, token, sequence))
            }
            M::Pause { token, sequence, .. } => {
                self.walk(caller, token, "pause", &[Created, Resumed], Paused);
                self.call(|core| core.activity_paused(caller, token, sequence))
            }
            M::Stop { token, sequence } => {
                self.walk(caller, token, "stop", &[Started, Paused], Stopped);
                let state = Some(Bundle::new().with("saved", true));
                self.call(|core| core.activity_stopped(caller, token, sequence, state))
            }
            M::Destroy { token, sequence } => {
                self.stay(caller, token, "destroy", &[Started, Paused, Stopped]);
                self.activities.instances.remove(&(caller.pid, token));
                self.call(|core| core.activity_destroyed(caller, token, sequence))
            }
            M::Key { token, sequence, code } => {
                self.stay(caller, token, "key", &[Resumed]);
                if code == keys::BACK
                    && !self.call(|core| core.back_pressed(caller, token)).unwrap()
                {
                    self.call(|core| {
                        core.finish_activity(caller, token, RESULT_CANCELED, None, false)
                    })
                    .unwrap();
                }
                self.call(|core| core.key_handled(caller, token, sequence))
            }
            M::Dump { token, sequence } => {
                self.call(|core| core.activity_dumped(caller, token, sequence, "fine".into()))
            }
        };
        // Only a limit may refuse a well-behaved app.
        assert!(
            reported.as_ref().err().is_none_or(|error| error.message.contains("limit.")),
            "{reported:?}"
        );
    }

    fn stay(&mut self, caller: Caller, token: ActivityId, what: &str, legal: &[Stage]) {
        let stage = self.activities.instances.get(&(caller.pid, token));
        assert!(
            stage.is_some_and(|stage| legal.contains(stage)),
            "activity {token} got {what} when {stage:?}"
        );
        self.activities.log.push(format!("{}.{what}", self.activities.names[&token]));
    }

    fn walk(&mut self, caller: Caller, token: ActivityId, what: &str, legal: &[Stage], to: Stage) {
        self.stay(caller, token, what, legal);
        self.activities.instances.insert((caller.pid, token), to);
    }
}
