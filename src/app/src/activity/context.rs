//! What an activity can do beyond what every component can.

use std::ops::Deref;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use amsd_model::protocol::{StartCode, StartRequest, StartResult, RESULT_CANCELED};
use amsd_model::{ActivityId, ComponentName, Error, Intent, Result, TaskId};

use crate::connection::Work;
use crate::context::check_start_result;
use crate::sync::lock;
use crate::{Context, Registration, ServiceEvent};

/// An activity's context. It can be cloned, kept, and used from any thread.
#[derive(Clone)]
pub struct ActivityContext {
    cx: Context,
    shared: Arc<Shared>,
}

struct Shared {
    token: ActivityId,
    component: ComponentName,
    intent: Intent,
    finishing: AtomicBool,
    result: Mutex<(i32, Option<Intent>)>,
}

impl Deref for ActivityContext {
    type Target = Context;

    fn deref(&self) -> &Context {
        &self.cx
    }
}

impl ActivityContext {
    pub(super) fn new(
        cx: Context,
        token: ActivityId,
        component: ComponentName,
        intent: Intent,
    ) -> Self {
        let (finishing, result) = (AtomicBool::new(false), Mutex::new((RESULT_CANCELED, None)));
        Self { cx, shared: Arc::new(Shared { token, component, intent, finishing, result }) }
    }

    /// The context is reused, so that a clone which another thread holds can still finish the activity.
    pub(super) fn for_new_instance(self) -> Self {
        self.set_result(RESULT_CANCELED, None);
        self
    }

    pub(super) fn mark_finishing(&self) {
        self.shared.finishing.store(true, Ordering::Relaxed);
    }

    /// The id that the server, `dumpsys` and the log know this activity by.
    pub fn token(&self) -> ActivityId {
        self.shared.token
    }

    /// The class of this activity.
    pub fn component(&self) -> &ComponentName {
        &self.shared.component
    }

    /// The intent that created it.
    pub fn intent(&self) -> &Intent {
        &self.shared.intent
    }

    /// Whether it is ending for good, as against being stopped or replaced by a new instance.
    pub fn is_finishing(&self) -> bool {
        self.shared.finishing.load(Ordering::Relaxed)
    }

    fn request(&self, intent: Intent) -> StartRequest {
        StartRequest { source: Some(self.token()), ..StartRequest::new(intent) }
    }

    /// Starts an activity from this one.
    ///
    /// # Errors
    ///
    /// `IllegalArgument` if no activity matches, or several match equally. `Security` if the
    /// activity is not exported or needs a permission that the caller lacks.
    pub fn start_activity(&self, intent: Intent) -> Result<StartResult> {
        self.cx.start(self.request(intent))
    }

    /// Starts an activity whose result comes to `on_activity_result`. A negative code asks for none.
    ///
    /// # Errors
    ///
    /// `IllegalArgument` if no activity matches, or several match equally. `Security` if the
    /// activity is not exported or needs a permission that the caller lacks.
    pub fn start_activity_for_result(
        &self,
        intent: Intent,
        request_code: i32,
    ) -> Result<StartResult> {
        let request_code = if request_code >= 0 { Some(request_code) } else { None };
        self.cx.start(StartRequest { request_code, ..self.request(intent) })
    }

    /// Starts an activity, unless this one would get the intent. Returns whether it did.
    ///
    /// # Errors
    ///
    /// `IllegalArgument` if no activity matches, or several match equally. `Security` if the
    /// activity is not exported or needs a permission that the caller lacks.
    pub fn start_activity_if_needed(&self, intent: Intent) -> Result<bool> {
        let result =
            self.cx.start(StartRequest { only_if_needed: true, ..self.request(intent) })?;
        Ok(result.code != StartCode::ReturnIntentToCaller)
    }

    /// Starts several activities, each from the one before. Only the last is created now.
    ///
    /// # Errors
    ///
    /// As for [`start_activity`](Self::start_activity), and `IllegalArgument` if `intents` is
    /// empty.
    pub fn start_activities(&self, intents: Vec<Intent>) -> Result<StartResult> {
        let requests: Vec<_> = intents.into_iter().map(|intent| self.request(intent)).collect();
        let last = requests.last().ok_or_else(|| Error::illegal_argument("no intent to start"))?;
        let last = last.intent.without_extras();
        check_start_result(self.activity_manager().start_activities(requests)?, &last)
    }

    /// Connects to a service, for no longer than this activity lives.
    ///
    /// # Errors
    ///
    /// `IllegalArgument` if there is no such service, or the intent names neither a component nor a
    /// package. `Security` if the service is not exported or needs a permission that the caller
    /// lacks.
    pub fn bind_service(
        &self,
        intent: Intent,
        flags: u64,
        on_event: impl FnMut(ServiceEvent) + Send + 'static,
    ) -> Result<Registration> {
        self.activity_manager().bind(intent, flags, Some(self.token()), on_event)
    }

    /// Sets what the activity that started this one gets when this one finishes.
    pub fn set_result(&self, code: i32, data: Option<Intent>) {
        *lock(&self.shared.result) = (code, data);
    }

    /// Ends this activity.
    ///
    /// # Errors
    ///
    /// `TooLarge` if the result's intent is too large.
    pub fn finish(&self) -> Result<()> {
        self.finish_with(false)
    }

    /// Ends this activity, and if it is the root also its task, which leaves the recents.
    ///
    /// # Errors
    ///
    /// `TooLarge` if the result's intent is too large.
    pub fn finish_and_remove_task(&self) -> Result<()> {
        self.finish_with(true)
    }

    fn finish_with(&self, remove_task: bool) -> Result<()> {
        let (code, data) = lock(&self.shared.result).clone();
        self.activity_manager().finish_activity(self.token(), code, data, remove_task)?;
        self.mark_finishing();
        Ok(())
    }

    /// Ends this activity, and those directly below it that have its affinity.
    ///
    /// # Errors
    ///
    /// `IllegalState` if a result has been set.
    pub fn finish_affinity(&self) -> Result<()> {
        if !matches!(*lock(&self.shared.result), (RESULT_CANCELED, None)) {
            return Err(Error::illegal_state("finish_affinity cannot deliver a result"));
        }
        self.activity_manager().finish_affinity(self.token())?;
        self.mark_finishing();
        Ok(())
    }

    /// What Back does by default: a launcher's root activity moves to the back, any other finishes.
    ///
    /// # Errors
    ///
    /// Only the [errors of any call](crate#errors).
    pub fn go_back(&self) -> Result<()> {
        if self.activity_manager().back_pressed(self.token())? {
            return Ok(());
        }
        self.finish()
    }

    /// Replaces this instance with a new one, as a change of the configuration does.
    pub fn recreate(&self) {
        self.activity_manager().connection().looper.post(Work::Recreate(self.token()));
    }

    /// Sends this task to the back. Without `non_root` only its root may. Returns whether it moved.
    ///
    /// # Errors
    ///
    /// Only the [errors of any call](crate#errors).
    pub fn move_task_to_back(&self, non_root: bool) -> Result<bool> {
        self.activity_manager().move_activity_task_to_back(self.token(), non_root)
    }

    /// The activity that will get this one's result.
    ///
    /// # Errors
    ///
    /// Only the [errors of any call](crate#errors).
    pub fn calling_activity(&self) -> Result<Option<ComponentName>> {
        self.activity_manager().get_calling_activity(self.token())
    }

    /// The task that it is in.
    ///
    /// # Errors
    ///
    /// Only the [errors of any call](crate#errors).
    pub fn task_id(&self) -> Result<Option<TaskId>> {
        self.activity_manager().get_task_for_activity(self.token(), false)
    }

    /// Whether it is the first activity of its task.
    ///
    /// # Errors
    ///
    /// Only the [errors of any call](crate#errors).
    pub fn is_task_root(&self) -> Result<bool> {
        Ok(self.activity_manager().get_task_for_activity(self.token(), true)?.is_some())
    }

    /// Says whether the activity below shows through this one.
    ///
    /// # Errors
    ///
    /// Only the [errors of any call](crate#errors).
    pub fn set_translucent(&self, translucent: bool) -> Result<()> {
        self.activity_manager().set_translucent(self.token(), translucent)
    }

    /// Names the animations of the coming transition. It counts only while resumed or pausing.
    ///
    /// # Errors
    ///
    /// Only the [errors of any call](crate#errors).
    pub fn override_pending_transition(&self, enter: &str, exit: &str) -> Result<bool> {
        self.activity_manager().override_pending_transition(self.token(), enter.into(), exit.into())
    }
}
