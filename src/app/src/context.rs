//! What every component can do.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use amsd_model::protocol::*;
use amsd_model::{ComponentName, Configuration, Error, Intent, IntentFilter, Result, Uri};

use crate::connection::Work;
use crate::sync::lock;
use crate::{
    ActivityManager, Broadcast, ContentResolver, Instrumentation, Posted, Registration,
    ServiceEvent,
};

/// What the server told this process when it attached.
pub(crate) struct AppBindData {
    pub manager: ActivityManager,
    pub package: String,
    pub name: String,
    pub target_sdk: u32,
    pub data_dir: Option<PathBuf>,
    pub configuration: Mutex<Configuration>,
    pub instrumentation: OnceLock<Box<dyn Instrumentation>>,
}

/// What any component uses to call the system. It can be copied, kept, and used from any thread.
#[derive(Clone, Copy)]
pub struct Context(pub(crate) &'static AppBindData);

impl Context {
    /// The package that this process was started for.
    pub fn package_name(&self) -> &'static str {
        &self.0.package
    }

    /// The name of this process.
    pub fn process_name(&self) -> &'static str {
        &self.0.name
    }

    /// The package's private folder, which is also the working directory. An isolated process has none.
    pub fn data_dir(&self) -> Option<&'static Path> {
        self.0.data_dir.as_deref()
    }

    /// The device configuration.
    pub fn configuration(&self) -> Configuration {
        lock(&self.0.configuration).clone()
    }

    /// The activity manager, for the calls that have no method here.
    pub fn activity_manager(&self) -> ActivityManager {
        self.0.manager
    }

    /// The client for content providers.
    pub fn content_resolver(&self) -> ContentResolver {
        self.0.manager.content_resolver()
    }

    /// An intent for a class of this package, such as `.Main`.
    pub fn intent_for(&self, class: &str) -> Intent {
        Intent::explicit(ComponentName::new(self.package_name(), class))
    }

    /// Runs `work` on the main thread, after what is queued there.
    pub fn post(&self, work: impl FnOnce() + Send + 'static) {
        self.0.manager.connection().looper.post(Work::Run(Box::new(work)));
    }

    /// Runs `work` on the main thread, once `delay` has passed.
    pub fn post_delayed(&self, delay: Duration, work: impl FnOnce() + Send + 'static) -> Posted {
        self.0.manager.connection().looper.post_delayed(delay, Work::Run(Box::new(work)))
    }

    /// Takes back delayed work. Returns false if it was due already.
    pub fn cancel(&self, posted: Posted) -> bool {
        self.0.manager.connection().looper.cancel(posted).is_some()
    }

    /// Starts an activity in a task of its own affinity.
    ///
    /// # Errors
    ///
    /// `IllegalArgument` if no activity matches, or several match equally. `Security` if the
    /// activity is not exported or needs a permission that the caller lacks.
    pub fn start_activity(&self, intent: Intent) -> Result<StartResult> {
        self.start(StartRequest::new(intent))
    }

    pub(crate) fn start(&self, request: StartRequest) -> Result<StartResult> {
        if let Some(blocked) = crate::instrumentation::intercept(self, &request) {
            return Ok(blocked);
        }
        let intent = request.intent.without_extras();
        check_start_result(self.0.manager.start_activity(request)?, &intent)
    }

    /// Starts a service, and returns its name.
    ///
    /// # Errors
    ///
    /// `IllegalArgument` if there is no such service, or the intent names neither a component nor a
    /// package. `Security` if the service is not exported or needs a permission that the caller
    /// lacks.
    pub fn start_service(&self, intent: Intent) -> Result<ComponentName> {
        self.start_any_service(intent, false)
    }

    /// Starts a service that must call `start_foreground` in time.
    ///
    /// # Errors
    ///
    /// `IllegalArgument` if there is no such service, or the intent names neither a component nor a
    /// package. `Security` if the service is not exported or needs a permission that the caller
    /// lacks.
    pub fn start_foreground_service(&self, intent: Intent) -> Result<ComponentName> {
        self.start_any_service(intent, true)
    }

    fn start_any_service(&self, intent: Intent, foreground: bool) -> Result<ComponentName> {
        let (wanted, resolved_type) =
            (intent.without_extras(), self.0.manager.resolve_type(&intent));
        let service = self.0.manager.start_service(intent, resolved_type, foreground)?;
        service.ok_or_else(|| crate::service::not_found(&wanted))
    }

    /// Undoes every start of a service. Returns whether it was running.
    ///
    /// # Errors
    ///
    /// `Security` if the service is not exported or needs a permission that the caller lacks.
    pub fn stop_service(&self, intent: Intent) -> Result<bool> {
        let resolved_type = self.0.manager.resolve_type(&intent);
        self.0.manager.stop_service(intent, resolved_type)
    }

    /// Connects to a service, with bits of [`bind_flags`].
    ///
    /// ```no_run
    /// # use amsd_app::{bind_flags, Context, Result, ServiceConnection, ServiceEvent};
    /// # fn connect(cx: &Context) -> Result<ServiceConnection> {
    /// // Keep the connection, because dropping it unbinds.
    /// let connection = cx.bind_service(cx.intent_for(".Sync"), bind_flags::AUTO_CREATE, |event| {
    ///     if let ServiceEvent::Connected(name, _binder) = event {
    ///         println!("connected to {name}");
    ///     }
    /// })?;
    /// # Ok(connection)
    /// # }
    /// ```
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
        self.0.manager.bind_service(intent, flags, on_event)
    }

    /// Sends a broadcast: an [`Intent`], or a [`BroadcastRequest`] for a permission or a sticky one.
    ///
    /// # Errors
    ///
    /// `Security` for a protected action, or for a sticky broadcast without `BROADCAST_STICKY`. A
    /// receiver that the caller may not reach is skipped, which is no error.
    pub fn send_broadcast(&self, request: impl Into<BroadcastRequest>) -> Result<()> {
        self.0.manager.send_broadcast(request)
    }

    /// Sends a broadcast to one receiver at a time. `on_result` gets what the last one left.
    ///
    /// # Errors
    ///
    /// `Security` for a protected action, or for a sticky broadcast without `BROADCAST_STICKY`. A
    /// receiver that the caller may not reach is skipped, which is no error.
    pub fn send_ordered_broadcast(
        &self,
        request: impl Into<BroadcastRequest>,
        on_result: impl FnOnce(BroadcastResult) + Send + 'static,
    ) -> Result<()> {
        let (manager, request) = (self.0.manager, request.into());
        let send = |wait| {
            manager.send_broadcast(BroadcastRequest {
                ordered: true,
                result_to: Some(wait),
                ..request
            })
        };
        Registration::once(manager, send, |message| {
            if let Some(result) = crate::broadcast::final_result(message) {
                on_result(result);
            }
        })
    }

    /// Receives the broadcasts that match `filter`, with one of [`receiver_flags`].
    ///
    /// ```no_run
    /// # use amsd_app::{receiver_flags, Context, IntentFilter, Result};
    /// # fn listen(cx: &Context) -> Result<()> {
    /// let filter = IntentFilter::new("com.example.PING");
    /// let receiver = cx.register_receiver(filter, receiver_flags::EXPORTED, |broadcast| {
    ///     println!("received {}", broadcast.intent());
    /// })?;
    /// receiver.keep();
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// `IllegalArgument` if `flags` has both values. `Security` if it has neither, and the target
    /// SDK requires one for this filter.
    pub fn register_receiver(
        &self,
        filter: IntentFilter,
        flags: u32,
        on_receive: impl FnMut(Broadcast) + Send + 'static,
    ) -> Result<Registration> {
        self.0.manager.register_receiver(filter, None, flags, on_receive)
    }

    /// Lets `package` use a URI that this app may use, with the `GRANT_` flags of an intent.
    ///
    /// # Errors
    ///
    /// `Security` if this app may not use the URI itself, or its provider allows no grants.
    pub fn grant_uri_permission(&self, package: &str, uri: &Uri, mode: u32) -> Result<()> {
        self.0.manager.grant_uri_permission(package.into(), uri.clone(), mode)
    }

    /// Takes back every grant of a URI, and of those under it.
    ///
    /// # Errors
    ///
    /// Only the [errors of any call](crate#errors).
    pub fn revoke_uri_permission(&self, uri: &Uri, mode: u32) -> Result<()> {
        self.0.manager.revoke_uri_permission(None, uri.clone(), mode)
    }

    /// Whether this app holds `permission`.
    ///
    /// # Errors
    ///
    /// Only the [errors of any call](crate#errors).
    pub fn has_permission(&self, permission: &str) -> Result<bool> {
        self.holds(permission, std::process::id() as i32, nix::unistd::geteuid().as_raw())
    }

    /// Refuses unless the process whose Binder call this thread is answering holds `permission`.
    ///
    /// # Errors
    ///
    /// `Security` if the caller lacks the permission.
    pub fn enforce_calling_permission(&self, permission: &str) -> Result<()> {
        let Caller { pid, uid, .. } = amsd_ipc::backend::caller();
        if self.holds(permission, pid, uid)? {
            return Ok(());
        }
        Err(Error::security(format!(
            "Permission Denial: calling {} from pid={pid}, uid={uid} requires {permission}",
            self.package_name()
        )))
    }

    fn holds(&self, permission: &str, pid: i32, uid: u32) -> Result<bool> {
        Ok(self.0.manager.check_permission(permission.into(), pid, uid)? == 0)
    }
}

/// Turns the codes for which Android throws into errors.
pub(crate) fn check_start_result(result: StartResult, intent: &Intent) -> Result<StartResult> {
    let cause = match result.code {
        StartCode::IntentNotResolved if result.candidates.is_empty() => {
            "no activity handles it".into()
        }
        StartCode::IntentNotResolved => {
            let names: Vec<_> = result.candidates.iter().map(ComponentName::short).collect();
            format!("several activities handle it equally well: {}", names.join(", "))
        }
        StartCode::ClassNotFound => "no enabled activity of that name is installed".into(),
        StartCode::ForwardAndRequestConflict => "it both forwards a result and asks for one".into(),
        _ => return Ok(result),
    };
    Err(Error::illegal_argument(format!("Unable to start {intent}: {cause}")))
}
