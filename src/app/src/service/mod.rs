//! Services: the trait that an app implements, and the records that the main thread keeps.

mod client;

use std::collections::BTreeMap;
use std::ops::Deref;

use amsd_ipc::Binder;
use amsd_model::protocol::{Message, ServiceMessage, StartMode};
use amsd_model::text::truncated;
use amsd_model::{
    BinderHandle, BindingId, ComponentName, Configuration, Intent, Publication, Result, ServiceId,
};

pub(crate) use self::client::not_found;
pub use self::client::{ServiceConnection, ServiceEvent};
use crate::{log_failure, App, Context, MAX_DUMP};

/// Work without a screen, which is started, bound, or both. Every callback runs on the main thread.
///
/// ```no_run
/// use amsd_app::{Service, ServiceContext, StartCommand, StartMode};
///
/// #[derive(Default)]
/// struct Counter {
///     starts: u32,
/// }
///
/// impl Service for Counter {
///     fn on_start_command(&mut self, _: &ServiceContext, _: StartCommand) -> StartMode {
///         self.starts += 1;
///         StartMode::NotSticky
///     }
///
///     fn dump(&self, _: &ServiceContext) -> String {
///         format!("starts={}", self.starts)
///     }
/// }
/// ```
#[allow(unused_variables)]
pub trait Service: 'static {
    /// The first callback.
    fn on_create(&mut self, cx: &ServiceContext) {}

    /// It was started. The answer says what becomes of it if its process dies.
    fn on_start_command(&mut self, cx: &ServiceContext, start: StartCommand) -> StartMode {
        StartMode::Sticky
    }

    /// The first client has bound with this intent. All that do so get the object returned.
    fn on_bind(&mut self, cx: &ServiceContext, intent: &Intent) -> Option<Binder> {
        None
    }

    /// The last client of this intent has unbound. Returning true asks for `on_rebind`.
    fn on_unbind(&mut self, cx: &ServiceContext, intent: &Intent) -> bool {
        false
    }

    /// A client has bound again, after `on_unbind` returned true.
    fn on_rebind(&mut self, cx: &ServiceContext, intent: &Intent) {}
    /// The user has removed a task of this app, which `intent` began.
    fn on_task_removed(&mut self, cx: &ServiceContext, intent: &Intent) {}
    /// The last callback.
    fn on_destroy(&mut self, cx: &ServiceContext) {}
    /// The device configuration has changed.
    fn on_configuration_changed(&mut self, cx: &ServiceContext, configuration: &Configuration) {}
    /// Memory should be given back; `level` is one of [`trim`](crate::trim).
    fn on_trim_memory(&mut self, cx: &ServiceContext, level: i32) {}
    /// The system has no cached process left to kill.
    fn on_low_memory(&mut self, cx: &ServiceContext) {}

    /// What `dumpsys activity service` shows of it.
    fn dump(&self, cx: &ServiceContext) -> String {
        String::new()
    }
}

/// One start of a service.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StartCommand {
    /// What it was started with. Absent when a sticky service comes back.
    pub intent: Option<Intent>,
    /// Bits of [`start_flags`](crate::start_flags).
    pub flags: u32,
    /// Names this start to [`ServiceContext::stop_self_result`].
    pub id: i32,
    /// Whether the service must now call [`ServiceContext::start_foreground`].
    pub foreground: bool,
}

/// A service's context. It can be cloned, kept, and used from any thread.
#[derive(Clone)]
pub struct ServiceContext {
    cx: Context,
    token: ServiceId,
    component: ComponentName,
}

impl Deref for ServiceContext {
    type Target = Context;

    fn deref(&self) -> &Context {
        &self.cx
    }
}

impl ServiceContext {
    /// The id that the server, `dumpsys` and the log know this service by.
    pub fn token(&self) -> ServiceId {
        self.token
    }

    /// The class of this service.
    pub fn component(&self) -> &ComponentName {
        &self.component
    }

    /// Undoes every start of this service. It lives on while it is bound.
    ///
    /// # Errors
    ///
    /// Only the [errors of any call](crate#errors).
    pub fn stop_self(&self) -> Result<()> {
        self.activity_manager().stop_self(self.token, None).map(drop)
    }

    /// As [`stop_self`](Self::stop_self), unless there is a later start. Returns whether it stopped.
    ///
    /// # Errors
    ///
    /// Only the [errors of any call](crate#errors).
    pub fn stop_self_result(&self, start_id: i32) -> Result<bool> {
        self.activity_manager().stop_self(self.token, Some(start_id))
    }

    /// Makes it a foreground service, of every type that its manifest declares. The id is not 0.
    ///
    /// # Errors
    ///
    /// `IllegalArgument` if the id is 0. `Security` if the package lacks `FOREGROUND_SERVICE`.
    pub fn start_foreground(&self, notification_id: i32) -> Result<()> {
        self.activity_manager().start_foreground(self.token, notification_id, u32::MAX)
    }

    /// Makes it an ordinary service again.
    ///
    /// # Errors
    ///
    /// Only the [errors of any call](crate#errors).
    pub fn stop_foreground(&self) -> Result<()> {
        self.activity_manager().stop_foreground(self.token)
    }
}

struct ServiceClientRecord {
    service: Box<dyn Service>,
    cx: ServiceContext,
    published: Vec<BindingId>,
}

/// The services of a process, by token.
pub(crate) struct Services {
    cx: Context,
    records: BTreeMap<ServiceId, ServiceClientRecord>,
}

impl Services {
    pub fn new(cx: Context) -> Self {
        Self { cx, records: BTreeMap::new() }
    }

    pub fn each(&mut self, mut call: impl FnMut(&mut dyn Service, &ServiceContext)) {
        for record in self.records.values_mut() {
            call(&mut *record.service, &record.cx);
        }
    }

    fn with<T: Default>(
        &mut self,
        token: ServiceId,
        call: impl FnOnce(&mut ServiceClientRecord) -> T,
    ) -> T {
        self.records.get_mut(&token).map(call).unwrap_or_default()
    }

    /// Acts on a message for a service of this process, and returns one that is for a client.
    pub fn handle(
        &mut self,
        app: &App,
        message: ServiceMessage,
        next: Option<&Message>,
    ) -> Option<ServiceMessage> {
        let manager = self.cx.activity_manager();
        log_failure(match message {
            ServiceMessage::Create { service: token, component } => {
                let mut service = app.services.create(&component);
                let cx = ServiceContext { cx: self.cx, token, component };
                service.on_create(&cx);
                self.records
                    .insert(token, ServiceClientRecord { service, cx, published: Vec::new() });
                match next {
                    // The report of that callback stands for this one.
                    Some(Message::Service(
                        ServiceMessage::Start { service, .. }
                        | ServiceMessage::Bind { service, .. },
                    )) if *service == token => Ok(()),
                    _ => manager.service_created(token),
                }
            }
            ServiceMessage::Start { service, start_id, flags, intent, foreground } => {
                let start = StartCommand { intent, flags, id: start_id, foreground };
                let mode = self.with(service, |it| it.service.on_start_command(&it.cx, start));
                manager.service_started(service, start_id, mode)
            }
            ServiceMessage::TaskRemoved { service, intent } => {
                self.with(service, |it| it.service.on_task_removed(&it.cx, &intent));
                manager.service_task_removed(service)
            }
            ServiceMessage::Bind { service, binding, intent } => {
                let binder = self.with(service, |it| {
                    let binder = BinderHandle::new(it.service.on_bind(&it.cx, &intent)?);
                    manager
                        .connection()
                        .keep_published(Publication::Service(binding), binder.clone());
                    it.published.push(binding);
                    Some(binder)
                });
                manager.publish_service(service, binding, binder)
            }
            ServiceMessage::Rebind { service, binding, intent } => {
                self.with(service, |it| it.service.on_rebind(&it.cx, &intent));
                manager.service_rebound(service, binding)
            }
            ServiceMessage::Unbind { service, binding, intent } => {
                let rebind = self.with(service, |it| it.service.on_unbind(&it.cx, &intent));
                manager.service_unbound(service, binding, rebind)
            }
            ServiceMessage::Destroy(service) => {
                if let Some(mut record) = self.records.remove(&service) {
                    record.service.on_destroy(&record.cx);
                    for binding in record.published {
                        manager.connection().drop_published(Publication::Service(binding));
                    }
                }
                manager.service_destroyed(service)
            }
            ServiceMessage::Dump { service, request } => {
                let text = self.with(service, |it| it.service.dump(&it.cx));
                manager.service_dumped(request, truncated(&text, MAX_DUMP).into())
            }
            other => return Some(other),
        });
        None
    }
}
