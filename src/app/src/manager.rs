//! The activity manager as tools, tests and other programs use it.

use std::ops::Deref;
use std::sync::{Arc, Mutex};

use amsd_model::protocol::*;
use amsd_model::{Bundle, ComponentName, Intent, Result, WaitId};

use crate::connection::Connection;
use crate::{Calls, ContentResolver, Pending, Registration};

/// The client of the activity manager. It reconnects by itself when the server is restarted.
///
/// It dereferences to [`Calls`], which has the plain calls. The methods here do more: they wait for
/// an answer, keep a closure for callbacks, or look up the type of a content URI.
///
/// ```no_run
/// use amsd_app::{ActivityManager, Intent, StartRequest};
///
/// let manager = ActivityManager::connect()?;
/// manager.start_activity_and_wait(StartRequest::new(Intent::home()))?;
/// manager.force_stop_package("com.example.hello".into())?;
/// # Ok::<(), amsd_app::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct ActivityManager(Calls);

impl Deref for ActivityManager {
    type Target = Calls;

    fn deref(&self) -> &Calls {
        &self.0
    }
}

impl ActivityManager {
    /// Connects to the running system, opening Binder if need be. A process has one connection.
    ///
    /// # Errors
    ///
    /// `DeadObject` if no system is running. `IllegalState` if the configuration or the Binder
    /// device cannot be opened.
    pub fn connect() -> Result<Self> {
        match Connection::get() {
            Some(connection) => Ok(Self::of(connection)),
            None => Connection::of_client().map(Self::of),
        }
    }

    pub(crate) fn of(connection: &'static Connection) -> Self {
        Self(Calls(connection))
    }

    pub(crate) fn connection(&self) -> &'static Connection {
        self.0 .0
    }

    /// The raw calls, including those that a method here has the name of.
    #[doc(hidden)]
    pub fn calls(&self) -> Calls {
        self.0
    }

    /// The client for content providers.
    pub fn content_resolver(&self) -> ContentResolver {
        ContentResolver::new(*self)
    }

    /// Has `call` ask for something that a message answers.
    #[doc(hidden)]
    pub fn request<T>(&self, call: impl FnOnce(WaitId) -> Result<T>) -> Result<Pending> {
        let pending = Pending::new(*self, Some)?;
        call(pending.id())?;
        Ok(pending)
    }

    /// Runs `hook` each time that a new server has accepted this process.
    ///
    /// The server remembers all that the SDK registers, but no Binder object of the caller's own.
    pub fn on_reconnect(&self, hook: impl FnMut() + Send + 'static) {
        self.connection().on_reconnect(Arc::new(Mutex::new(hook)));
    }

    /// Returns once no start, transition, callback or broadcast is under way.
    ///
    /// # Errors
    ///
    /// `Security` without the permission `DUMP`.
    pub fn wait_for_idle(&self) -> Result<()> {
        self.request(|wait| self.0.wait_for_idle(wait))?.wait().map(drop)
    }

    /// What a provider says is the type of the intent's data, if the type can matter and is absent.
    pub fn resolve_type(&self, intent: &Intent) -> Option<String> {
        if intent.component.is_some() || intent.mime_type.is_some() {
            return None;
        }
        let uri = intent.data.as_ref().filter(|uri| uri.scheme() == Some("content"))?;
        self.content_resolver().get_type(uri).ok()?
    }

    /// Starts an activity, or brings its task forward.
    ///
    /// # Errors
    ///
    /// `Security` if the activity is not exported or needs a permission that the caller lacks. If
    /// no activity matches, the result's code says so.
    pub fn start_activity(&self, request: StartRequest) -> Result<StartResult> {
        self.0.start_activity(self.with_resolved_type(request))
    }

    /// Makes several starts as one: each comes from the activity before it.
    ///
    /// # Errors
    ///
    /// `Security` if the activity is not exported or needs a permission that the caller lacks. If
    /// no activity matches, the result's code says so.
    pub fn start_activities(&self, requests: Vec<StartRequest>) -> Result<StartResult> {
        self.0.start_activities(
            requests.into_iter().map(|request| self.with_resolved_type(request)).collect(),
        )
    }

    /// Starts an activity and waits until it is resumed. There is no wait if the code is an error.
    ///
    /// # Errors
    ///
    /// `Security` if the activity is not exported or needs a permission that the caller lacks. If
    /// no activity matches, the result's code says so.
    pub fn start_activity_and_wait(
        &self,
        request: StartRequest,
    ) -> Result<(StartResult, Option<WaitResult>)> {
        let pending = Pending::new(*self, |message| match message {
            Message::Activity(ActivityMessage::StartFinished { result, .. }) => Some(result),
            _ => None,
        })?;
        let start = self.start_activity(StartRequest { wait: Some(pending.id()), ..request })?;
        let end = if start.code.is_error() { None } else { Some(pending.wait()?) };
        Ok((start, end))
    }

    /// Says where a start would land and why, without making it.
    ///
    /// # Errors
    ///
    /// Only the [errors of any call](crate#errors).
    pub fn explain_start(&self, request: StartRequest) -> Result<String> {
        self.0.explain_start(self.with_resolved_type(request))
    }

    fn with_resolved_type(&self, mut request: StartRequest) -> StartRequest {
        request.resolved_type =
            request.resolved_type.or_else(|| self.resolve_type(&request.intent));
        request
    }

    /// Runs a test runner to its end, and returns its result code and results.
    ///
    /// # Errors
    ///
    /// `Security` unless the caller is root or the shell. `IllegalArgument` if there is no such
    /// runner.
    pub fn instrument(
        &self,
        runner: ComponentName,
        arguments: Bundle,
        mut on_status: impl FnMut(i32, Bundle),
    ) -> Result<(i32, Bundle)> {
        let reports = self.request(|wait| self.start_instrumentation(runner, arguments, wait))?;
        loop {
            match reports.wait()? {
                Message::Process(ProcessMessage::InstrumentationStatus {
                    code, results, ..
                }) => on_status(code, results),
                Message::Process(ProcessMessage::InstrumentationFinished {
                    code, results, ..
                }) => return Ok((code, results)),
                _ => {}
            }
        }
    }

    /// Tells `observer` of processes that start, die, or come and go from the foreground.
    ///
    /// # Errors
    ///
    /// `Security` without the permission `SET_ACTIVITY_WATCHER`.
    pub fn observe_processes(
        &self,
        mut observer: impl FnMut(ProcessEvent) + Send + 'static,
    ) -> Result<Registration> {
        let registration = self.observer(move |message| {
            if let Message::Process(ProcessMessage::ProcessObserved { event, .. }) = message {
                observer(event);
            }
        })?;
        self.register_process_observer(registration.id())?;
        Ok(registration)
    }

    /// Tells `observer` what `watch` asks to know of uids.
    ///
    /// # Errors
    ///
    /// `Security` without the permission `PACKAGE_USAGE_STATS`.
    pub fn observe_uids(
        &self,
        watch: UidWatch,
        mut observer: impl FnMut(UidEvent) + Send + 'static,
    ) -> Result<Registration> {
        let registration = self.observer(move |message| {
            if let Message::Process(ProcessMessage::UidObserved { event, .. }) = message {
                observer(event);
            }
        })?;
        self.watch_uids(registration.id(), watch)?;
        Ok(registration)
    }

    fn observer(&self, callback: impl FnMut(Message) + Send + 'static) -> Result<Registration> {
        Registration::new(*self, callback, |manager, id| manager.unregister_observer(id.into()))
    }
}
