//! The hook through which a test runner makes, watches and starts an app's components.

use std::ops::Deref;
use std::sync::mpsc;

use amsd_model::protocol::*;
use amsd_model::{Bundle, Error, Intent, Result};

use crate::connection::Work;
use crate::context::check_start_result;
use crate::{log_failure, ActivityContext, App, Context, Stage};

/// An `<instrumentation>`: a test runner, which `am instrument` starts inside its target's process.
#[allow(unused_variables)]
pub trait Instrumentation: Send + Sync + 'static {
    /// Before any component exists. The process makes all of them through the `App` returned, so
    /// registering a class again replaces it.
    fn prepare(&self, app: App) -> App {
        app
    }

    /// Runs the tests on a thread of their own, after the Application's `on_create`.
    ///
    /// It returns a result code, such as [`RESULT_OK`], and results. The process is then ended.
    fn run(&self, cx: &InstrumentationContext) -> (i32, Bundle);

    /// An activity of this process has returned from a lifecycle callback.
    fn on_activity_stage(&self, activity: &ActivityContext, stage: Stage) {}

    /// A component is about to start an activity. Returning a result code and data blocks the
    /// start, and answers it if it was for a result.
    fn on_start_activity(&self, intent: &Intent) -> Option<(i32, Option<Intent>)> {
        None
    }
}

/// A test runner's context.
pub struct InstrumentationContext {
    cx: Context,
    arguments: Bundle,
}

impl Deref for InstrumentationContext {
    type Target = Context;

    fn deref(&self) -> &Context {
        &self.cx
    }
}

impl InstrumentationContext {
    /// What `am instrument -e` gave.
    pub fn arguments(&self) -> &Bundle {
        &self.arguments
    }

    /// Reports progress, which `am instrument -w` prints.
    ///
    /// # Errors
    ///
    /// Only the [errors of any call](crate#errors).
    pub fn send_status(&self, code: i32, results: Bundle) -> Result<()> {
        self.activity_manager().send_instrumentation_status(code, results)
    }

    /// Starts an activity, and waits until it is resumed.
    ///
    /// # Errors
    ///
    /// As for [`Context::start_activity`], and `IllegalState` if the activity is not resumed in
    /// time.
    pub fn start_activity_sync(&self, intent: Intent) -> Result<StartResult> {
        let wanted = intent.without_extras();
        let (start, end) =
            self.activity_manager().start_activity_and_wait(StartRequest::new(intent))?;
        let cause = match end {
            Some(WaitResult { failure: Some(cause), .. }) => cause,
            Some(WaitResult { timed_out: true, .. }) => "it timed out".to_owned(),
            _ => return check_start_result(start, &wanted),
        };
        Err(Error::illegal_state(format!("{wanted} was not resumed: {cause}")))
    }

    /// Runs `work` on the main thread, after what is queued there, and waits for its result.
    pub fn run_on_main_sync<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> T {
        let (done, result) = mpsc::channel();
        self.post(move || drop(done.send(work())));
        result.recv().expect("the main thread runs for as long as the process")
    }
}

pub(crate) fn start(cx: Context, start: InstrumentationStart) {
    let Some(runner) = cx.0.instrumentation.get() else { return };
    let cx = InstrumentationContext { cx, arguments: start.arguments };
    let thread = std::thread::Builder::new().name("instrumentation".into()).spawn(move || {
        let (code, results) = runner.run(&cx);
        if let Err(error) = cx.activity_manager().finish_instrumentation(code, results) {
            let results = Bundle::new().with("shortMsg", format!("the results are lost: {error}"));
            log_failure(cx.activity_manager().finish_instrumentation(RESULT_CANCELED, results));
        }
    });
    thread.expect("cannot start the instrumentation's thread");
}

/// Asks the runner, if there is one. Returns the outcome of a start that it blocks.
pub(crate) fn intercept(cx: &Context, request: &StartRequest) -> Option<StartResult> {
    let (result_code, data) = cx.0.instrumentation.get()?.on_start_activity(&request.intent)?;
    if let (Some(token), Some(request_code)) = (request.source, request.request_code) {
        let result = Box::new(ActivityResult { request_code, result_code, data });
        cx.activity_manager().connection().looper.post(Work::LocalResult(token, result));
    }
    Some(StartCode::Success.into())
}
