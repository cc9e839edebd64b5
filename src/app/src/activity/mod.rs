//! Activities: the trait that an app implements, and the records that the main thread keeps.

mod context;
mod record;

use std::collections::BTreeMap;

use amsd_model::protocol::{keys, ActivityMessage, ActivityResult};
use amsd_model::text::truncated;
use amsd_model::{ActivityId, Bundle, Configuration, ErrorKind, Intent};

pub use self::context::ActivityContext;
use self::record::ActivityClientRecord;
pub use self::record::Stage;
use crate::{log_failure, App, Context, MAX_DUMP};

/// One screen of an app. Every callback runs on the main thread, in Android's order.
///
/// ```no_run
/// use amsd_app::{intent, Activity, ActivityContext, ActivityResult, Bundle, Intent};
///
/// struct Main;
///
/// impl Activity for Main {
///     fn on_create(&mut self, cx: &ActivityContext, _saved: Option<&Bundle>) {
///         let pick = Intent::new(intent::ACTION_PICK).with_type("image/*");
///         if let Err(error) = cx.start_activity_for_result(pick, 1) {
///             eprintln!("nothing can pick an image: {error}");
///         }
///     }
///
///     fn on_activity_result(&mut self, _: &ActivityContext, result: ActivityResult) {
///         println!("picked {:?}", result.data);
///     }
/// }
/// ```
#[allow(unused_variables)]
pub trait Activity: 'static {
    /// The first callback. `saved` is what an earlier instance left in `on_save_instance_state`.
    fn on_create(&mut self, cx: &ActivityContext, saved: Option<&Bundle>) {}
    /// It is about to be started again, after having been stopped.
    fn on_restart(&mut self, cx: &ActivityContext) {}
    /// It becomes visible.
    fn on_start(&mut self, cx: &ActivityContext) {}
    /// After the first `on_start`, if an earlier instance saved its state.
    fn on_restore_instance_state(&mut self, cx: &ActivityContext, saved: &Bundle) {}
    /// After the first `on_start` and any `on_restore_instance_state`.
    fn on_post_create(&mut self, cx: &ActivityContext) {}
    /// It was started again, and no new instance was made.
    fn on_new_intent(&mut self, cx: &ActivityContext, intent: Intent) {}
    /// An activity that it started for a result has finished.
    fn on_activity_result(&mut self, cx: &ActivityContext, result: ActivityResult) {}
    /// It is in front.
    fn on_resume(&mut self, cx: &ActivityContext) {}
    /// It becomes, or ceases to be, the one activity that the user is dealing with.
    fn on_top_resumed_activity_changed(&mut self, cx: &ActivityContext, on_top: bool) {}
    /// The coming `on_pause` is the user's choice.
    fn on_user_leave_hint(&mut self, cx: &ActivityContext) {}
    /// It leaves the front. The next activity waits for this to return.
    fn on_pause(&mut self, cx: &ActivityContext) {}
    /// It is no longer visible. From now on its process may be killed without notice.
    fn on_stop(&mut self, cx: &ActivityContext) {}
    /// Whatever is put in `state` is given to the instance that replaces this one.
    fn on_save_instance_state(&mut self, cx: &ActivityContext, state: &mut Bundle) {}
    /// The last callback.
    fn on_destroy(&mut self, cx: &ActivityContext) {}
    /// The configuration has changed in a way that its `android:configChanges` lists.
    fn on_configuration_changed(&mut self, cx: &ActivityContext, configuration: &Configuration) {}
    /// Memory should be given back; `level` is one of [`trim`](crate::trim).
    fn on_trim_memory(&mut self, cx: &ActivityContext, level: i32) {}
    /// The system has no cached process left to kill.
    fn on_low_memory(&mut self, cx: &ActivityContext) {}

    /// A key was pressed. Unless this returns true, Back goes on to `on_back_pressed`.
    fn on_key_down(&mut self, cx: &ActivityContext, code: i32) -> bool {
        false
    }

    /// Back was pressed.
    fn on_back_pressed(&mut self, cx: &ActivityContext) {
        log_failure(cx.go_back());
    }

    /// What `dumpsys activity top` shows of it.
    fn dump(&self, cx: &ActivityContext) -> String {
        String::new()
    }
}

/// The activities of a process, by token.
pub(crate) struct Activities {
    cx: Context,
    records: BTreeMap<ActivityId, ActivityClientRecord>,
}

impl Activities {
    pub fn new(cx: Context) -> Self {
        Self { cx, records: BTreeMap::new() }
    }

    pub fn each(&mut self, mut call: impl FnMut(&mut dyn Activity, &ActivityContext)) {
        for record in self.records.values_mut() {
            call(&mut *record.activity, &record.cx);
        }
    }

    fn with<T>(
        &mut self,
        token: ActivityId,
        step: impl FnOnce(&mut ActivityClientRecord) -> T,
    ) -> Option<T> {
        self.records.get_mut(&token).map(step)
    }

    pub fn handle(&mut self, app: &App, message: ActivityMessage) {
        let manager = self.cx.activity_manager();
        match message {
            ActivityMessage::Launch(launch) => {
                let token = launch.token;
                let cx = ActivityContext::new(self.cx, token, launch.component, launch.intent);
                self.records
                    .insert(token, ActivityClientRecord::create(app, cx, launch.saved_state));
            }
            ActivityMessage::Relaunch { token, .. } => self.relaunch(app, token),
            ActivityMessage::Start(token) => {
                self.with(token, ActivityClientRecord::start);
            }
            ActivityMessage::Resume { token, sequence } => {
                self.with(token, ActivityClientRecord::resume_on_top);
                log_failure(manager.activity_resumed(token, sequence));
            }
            ActivityMessage::Pause { token, sequence, user_leaving, finishing } => {
                self.with(token, |record| record.pause(user_leaving, finishing));
                log_failure(manager.activity_paused(token, sequence));
            }
            ActivityMessage::Stop { token, sequence } => self.stop(token, sequence),
            ActivityMessage::Destroy { token, sequence } => {
                if let Some(record) = self.records.remove(&token) {
                    record.finish();
                }
                log_failure(manager.activity_destroyed(token, sequence));
            }
            ActivityMessage::NewIntent { token, intent } => {
                self.with(token, |record| record.deliver_intent(*intent));
            }
            ActivityMessage::Result { token, result } => {
                self.with(token, |record| record.deliver_result(*result));
            }
            ActivityMessage::ConfigurationChanged { token: Some(token), configuration } => {
                self.with(token, |it| it.activity.on_configuration_changed(&it.cx, &configuration));
            }
            ActivityMessage::Key { token, sequence, code } => {
                self.with(token, |ActivityClientRecord { activity, cx, .. }| {
                    if !activity.on_key_down(cx, code) && code == keys::BACK {
                        activity.on_back_pressed(cx);
                    }
                });
                log_failure(manager.key_handled(token, sequence));
            }
            ActivityMessage::Dump { token, sequence } => {
                let text = self.with(token, |record| record.describe()).unwrap_or_default();
                log_failure(manager.activity_dumped(
                    token,
                    sequence,
                    truncated(&text, MAX_DUMP).into(),
                ));
            }
            // The first is the process's, and the second comes here only if nobody waits for it.
            ActivityMessage::ConfigurationChanged { token: None, .. }
            | ActivityMessage::StartFinished { .. } => {}
        }
    }

    fn stop(&mut self, token: ActivityId, sequence: u64) {
        let manager = self.cx.activity_manager();
        let state = self.with(token, ActivityClientRecord::stop).flatten();
        let Err(error) = manager.activity_stopped(token, sequence, state) else { return };
        let name = self.with(token, |record| record.cx.component().short()).unwrap_or_default();
        log::error!(target: "ActivityThread", "the state of {name} is not saved: {error}");
        // The driver may have refused the call, so that the server has not heard of the stop.
        if matches!(error.kind, ErrorKind::TooLarge | ErrorKind::Transport) {
            log_failure(manager.activity_stopped(token, sequence, None));
        }
    }

    fn relaunch(&mut self, app: &App, token: ActivityId) {
        if let Some(old) = self.records.remove(&token) {
            self.records.insert(token, old.relaunch(app));
        }
    }

    /// Delivers a result that the server knows nothing of, and so leaves the activity as it was.
    pub fn deliver_local(&mut self, token: ActivityId, result: ActivityResult) {
        self.with(token, |record| {
            let stage = record.stage;
            record.deliver_result(result);
            record.return_to(stage);
        });
    }

    /// Replaces an instance that called `recreate`, and brings the new one to the same stage.
    pub fn recreate(&mut self, app: &App, token: ActivityId) {
        let Some(record) = self.records.get(&token) else { return };
        if record.cx.is_finishing() {
            return;
        }
        let stage = record.stage;
        self.relaunch(app, token);
        self.with(token, |record| record.return_to(stage));
    }
}
