//! Walks one activity through the callbacks that lie between two states.

use amsd_model::protocol::ActivityResult;
use amsd_model::{Bundle, Intent};

use super::{Activity, ActivityContext};
use crate::App;

/// From this target SDK on, the state is saved after onStop.
const SAVES_AFTER_STOP: u32 = 28;
/// Below this target SDK, the state is saved before onPause.
const SAVES_AFTER_PAUSE: u32 = 11;

/// The last of its lifecycle callbacks that an activity has had.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Stage {
    Created,
    Started,
    Resumed,
    Paused,
    Stopped,
    Destroyed,
}

pub(super) struct ActivityClientRecord {
    pub activity: Box<dyn Activity>,
    pub cx: ActivityContext,
    pub stage: Stage,
    on_top: bool,
    /// Until the first start, the state to restore. Later, the state if it is saved and still current.
    state: Option<Bundle>,
}

impl ActivityClientRecord {
    pub fn create(app: &App, cx: ActivityContext, state: Option<Bundle>) -> Self {
        let mut activity = app.activities.create(cx.component());
        activity.on_create(&cx, state.as_ref());
        let mut record = Self { activity, cx, stage: Stage::Created, on_top: false, state };
        record.set_stage(Stage::Created);
        record
    }

    fn set_stage(&mut self, stage: Stage) {
        self.stage = stage;
        if let Some(runner) = self.cx.0.instrumentation.get() {
            runner.on_activity_stage(&self.cx, stage);
        }
    }

    // An activity that is finishing takes no step towards the front.
    pub fn start(&mut self) {
        if self.cx.is_finishing() || !matches!(self.stage, Stage::Created | Stage::Stopped) {
            return;
        }
        let (first, state) = (self.stage == Stage::Created, self.state.take());
        if !first {
            self.activity.on_restart(&self.cx);
        }
        self.activity.on_start(&self.cx);
        if first {
            if let Some(state) = state {
                self.activity.on_restore_instance_state(&self.cx, &state);
            }
            self.activity.on_post_create(&self.cx);
        }
        self.set_stage(Stage::Started);
    }

    fn resume(&mut self) {
        self.start();
        if !self.cx.is_finishing() && self.stage != Stage::Resumed {
            self.state = None;
            self.activity.on_resume(&self.cx);
            self.set_stage(Stage::Resumed);
        }
    }

    pub fn resume_on_top(&mut self) {
        self.resume();
        self.set_on_top(self.stage == Stage::Resumed);
    }

    fn set_on_top(&mut self, on_top: bool) {
        if std::mem::replace(&mut self.on_top, on_top) != on_top {
            self.activity.on_top_resumed_activity_changed(&self.cx, on_top);
        }
    }

    pub fn pause(&mut self, user_leaving: bool, finishing: bool) {
        if finishing {
            self.cx.mark_finishing();
        }
        if self.stage != Stage::Paused {
            self.resume();
        }
        self.set_on_top(false);
        if user_leaving && self.stage == Stage::Resumed {
            self.activity.on_user_leave_hint(&self.cx);
        }
        self.perform_pause();
    }

    fn perform_pause(&mut self) {
        if self.stage == Stage::Resumed {
            if self.cx.0.target_sdk < SAVES_AFTER_PAUSE {
                self.save();
            }
            self.activity.on_pause(&self.cx);
            self.set_stage(Stage::Paused);
        }
    }

    /// Returns the saved state, which a finishing activity has none of.
    pub fn stop(&mut self) -> Option<Bundle> {
        if self.stage == Stage::Created {
            self.pause(false, false);
        }
        self.perform_stop();
        if self.cx.is_finishing() {
            return None;
        }
        self.state.clone()
    }

    /// Pauses and stops the activity, as far as it has not been already.
    fn perform_stop(&mut self) {
        self.set_on_top(false);
        self.perform_pause();
        if matches!(self.stage, Stage::Started | Stage::Paused) {
            if self.cx.0.target_sdk < SAVES_AFTER_STOP {
                self.save();
            }
            self.activity.on_stop(&self.cx);
            self.set_stage(Stage::Stopped);
            self.save();
        }
    }

    fn save(&mut self) {
        if self.state.is_none() && !self.cx.is_finishing() {
            let state = self.state.insert(Bundle::new());
            self.activity.on_save_instance_state(&self.cx, state);
        }
    }

    fn destroy(&mut self) {
        self.perform_stop();
        self.activity.on_destroy(&self.cx);
        self.set_stage(Stage::Destroyed);
    }

    pub fn finish(mut self) {
        self.cx.mark_finishing();
        self.destroy();
    }

    pub fn relaunch(mut self, app: &App) -> Self {
        if self.cx.is_finishing() {
            return self;
        }
        self.destroy();
        drop(self.activity);
        Self::create(app, self.cx.for_new_instance(), self.state)
    }

    pub fn return_to(&mut self, stage: Stage) {
        match stage {
            Stage::Started => self.start(),
            Stage::Resumed => self.resume_on_top(),
            Stage::Paused => self.pause(false, false),
            Stage::Stopped => {
                self.stop();
            }
            Stage::Created | Stage::Destroyed => {}
        }
    }

    pub fn deliver_intent(&mut self, intent: Intent) {
        self.set_on_top(false);
        if self.prepare_delivery() {
            self.activity.on_new_intent(&self.cx, intent);
        }
    }

    /// Unlike a new intent, a result does not cost a resumed activity its top position.
    pub fn deliver_result(&mut self, result: ActivityResult) {
        if self.prepare_delivery() {
            self.activity.on_activity_result(&self.cx, result);
        }
    }

    fn prepare_delivery(&mut self) -> bool {
        self.perform_pause();
        self.start();
        !self.cx.is_finishing()
    }

    pub fn describe(&self) -> String {
        let (stage, finishing) = (self.stage, self.cx.is_finishing());
        format!("stage={stage:?} finishing={finishing}\n{}", self.activity.dump(&self.cx))
    }
}
