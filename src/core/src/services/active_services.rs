//! Finding a service, bringing it up, and bringing it down.

use std::sync::Arc;
use std::time::Duration;

use amsd_model::protocol::{bind_flags, Caller, ServiceMessage};
use amsd_model::text::Escaped;
use amsd_model::{ActivityId, BindingId, Error, Intent, ProcessId, Result, ServiceId, ServiceInfo};
use serde::{Deserialize, Serialize};

use super::connections::Connections;
use super::executing::{Callback, ExecutingServices};
use super::map::ServiceMap;
use super::record::{ConnectionKey, ConnectionRecord, ServiceRecord, ServiceState};
use super::restart::{self, Restart};
use super::{bindings, starts};
use crate::context::Context;
use crate::effect::LogLevel;
use crate::env::{Notice, ServiceTimer};
use crate::exit_cause::ExitCause;
use crate::id_source::IdSource;
use crate::processes::{ProcessDeath, ProcessKind, ProcessRecord, StartCause};

/// From this target SDK on, an intent for a service must name a component or a package.
const EXPLICIT_INTENTS_SDK: u32 = 21;
const DID_NOT_START_FOREGROUND: &str =
    "Context.startForegroundService() did not then call Service.startForeground()";

/// The services that are started or bound.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct ActiveServices {
    pub(super) map: ServiceMap,
    pub(super) binding_ids: IdSource<BindingId>,
    pub(super) connections: Connections,
    pub(super) executing: ExecutingServices,
}

/// What the layers above read.
impl ActiveServices {
    pub fn exists(&self, service: ServiceId) -> bool {
        self.map.get(service).is_some()
    }

    /// The services that run in `process`, or wait for it to attach.
    pub fn hosted_by(&self, process: ProcessId) -> impl Iterator<Item = &ServiceRecord> {
        self.map.hosted_by(process)
    }

    pub fn has_foreground_service(&self, process: ProcessId) -> bool {
        self.hosted_by(process).any(|service| service.foreground.is_some())
    }

    /// If `process` is in a service's callback: whether a foreground caller waits for one.
    pub fn executing_service(&self, process: ProcessId) -> Option<bool> {
        self.executing.in_process(process)
    }

    /// The connections to the services of `host`, each with its service.
    pub fn connections_to(
        &self,
        host: ProcessId,
    ) -> impl Iterator<Item = (&ServiceRecord, &ConnectionRecord)> {
        self.hosted_by(host).flat_map(move |record| {
            let keys = record.bindings.values().flat_map(|binding| &binding.connections);
            keys.filter_map(move |key| Some((record, self.connections.get(key)?)))
        })
    }

    /// The processes of the services that `client` is bound to.
    pub fn hosts_of(&self, client: ProcessId) -> impl Iterator<Item = ProcessId> + '_ {
        self.connections.made_by(client).filter_map(|(_, it)| self.map.get(it.service)?.host())
    }

    /// Whether an app has asked to be killed before a service that it is bound to.
    pub fn has_above_client(&self, client: &ProcessRecord) -> bool {
        client.kind == ProcessKind::App
            && self
                .connections
                .made_by(client.id)
                .any(|(_, it)| it.flags & bind_flags::ABOVE_CLIENT != 0)
    }

    /// A service that waits to be restarted does not count, since that can take hours.
    pub fn is_idle(&self) -> bool {
        self.executing.is_empty() && !self.map.has_starting()
    }
}

/// What happens elsewhere.
impl ActiveServices {
    pub fn on_process_attached(&mut self, cx: &mut Context, process: ProcessId) {
        for service in ids(self.map.hosted_by(process)) {
            self.create(cx, service, process);
        }
        // Services that wait to be restarted in this process need wait no longer.
        if !self.map.has_restarts() {
            return;
        }
        let Some(host) = cx.processes.get(process) else { return };
        let waiting = self.map.of_package(&host.package).filter(|record| {
            let belongs_here = record.uid == host.uid && record.info.process == host.name;
            belongs_here && record.restart_time().is_some() && !record.info.isolated_process
        });
        for service in ids(waiting) {
            self.restart(cx, service);
        }
    }

    pub fn on_process_died(&mut self, cx: &mut Context, death: &ProcessDeath) {
        let process = death.record.id;
        self.executing.forget(cx.env, process);
        // The services leave the process first, so that ending its connections sends it no
        // callback.
        let hosted = ids(self.map.hosted_by(process));
        for &service in &hosted {
            self.lose_host(cx, service);
        }
        let made: Vec<_> = self.connections.made_by(process).map(|(key, _)| *key).collect();
        for key in made {
            self.end_connection(cx, key);
        }
        for service in hosted {
            match restart::schedule(cx, &mut self.map, service, death) {
                Restart::Scheduled => {}
                Restart::NotNeeded => self.bring_down(cx, service),
                Restart::Refused(why) => self.give_up(cx, service, why),
            }
        }
    }

    /// Called before the package's processes are killed.
    pub fn on_package_stopped(&mut self, cx: &mut Context, package: &str) {
        for service in ids(self.map.of_package(package)) {
            self.lose_host(cx, service);
            self.bring_down(cx, service);
        }
    }

    /// The connections that an activity has made end with it.
    pub fn on_activity_gone(&mut self, cx: &mut Context, activity: ActivityId) {
        for key in self.connections.of_activity(activity) {
            self.end_connection(cx, key);
        }
    }

    /// The user has removed a task of `package` that began with `intent`.
    pub fn on_task_removed(&mut self, cx: &mut Context, package: &str, intent: &Intent) {
        for service in ids(self.map.of_package(package)) {
            let Some(record) = self.map.get(service).filter(|it| it.start_requested) else {
                continue;
            };
            if record.info.stop_with_task {
                self.stop(cx, service);
            } else {
                let message = ServiceMessage::TaskRemoved { service, intent: intent.clone() };
                self.executing.call(cx, record, Callback::TaskRemoved, message);
            }
        }
    }

    pub fn on_timer(&mut self, cx: &mut Context, timer: ServiceTimer, began: Duration) {
        match timer {
            ServiceTimer::Callback(process) => self.executing.timed_out(cx.env, process, began),
            ServiceTimer::StartForeground(service) => {
                self.start_foreground_timed_out(cx, service, began)
            }
            ServiceTimer::Restart(service) => self.restart(cx, service),
        }
    }

    /// Takes in the answer to a callback. Returns false if it is late or repeated.
    pub fn callback_done(
        &mut self,
        cx: &mut Context,
        caller: Caller,
        service: ServiceId,
        callback: Callback,
    ) -> Result<bool> {
        let process = cx.processes.calling_process(caller)?;
        self.enforce_host(caller, process, service)?;
        Ok(self.executing.answer(cx, process, service, callback))
    }
}

/// What the controllers build on.
impl ActiveServices {
    /// The service that `intent` names, if the caller may reach it in order to do `what`.
    pub(super) fn resolve(
        cx: &Context,
        caller: Caller,
        intent: &Intent,
        resolved_type: Option<&str>,
        what: &str,
    ) -> Result<Option<Arc<ServiceInfo>>> {
        cx.env.enforce_not_isolated(caller, what)?;
        let implicit = intent.component.is_none() && intent.package.is_none();
        if implicit
            && !caller.is_privileged()
            && cx.packages.target_sdk_of(caller.uid) >= EXPLICIT_INTENTS_SDK
        {
            let cause = format!("Service Intent must be explicit: {}", Escaped(intent));
            return Err(Error::illegal_argument(cause));
        }
        let Some(info) = cx.packages.resolver().resolve_service(intent, resolved_type) else {
            return Ok(None);
        };
        cx.packages.permissions().enforce_component_access(
            caller,
            &info,
            format_args!("{what} {}", info.name),
        )?;
        Ok(Some(info))
    }

    /// A caller may name by token only a service that runs in its own process, or one that is gone.
    pub(super) fn enforce_host(
        &self,
        caller: Caller,
        process: ProcessId,
        service: ServiceId,
    ) -> Result<()> {
        if self.map.get(service).is_some_and(|it| it.state != ServiceState::Running(process)) {
            return Err(Error::security(format!(
                "Permission Denial: service token {service} does not belong to pid={}, uid={}",
                caller.pid, caller.uid
            )));
        }
        Ok(())
    }

    /// The record of a service that `caller` asks for, brought up if `create` is set.
    ///
    /// It is the last step of a request that can fail, and leaves nothing behind if it does.
    pub(super) fn retrieve(
        &mut self,
        cx: &mut Context,
        caller: Caller,
        info: Arc<ServiceInfo>,
        create: bool,
    ) -> Result<ServiceId> {
        let service = match self.map.named(&info.name) {
            Some(record) => record.id,
            None => {
                let package = &info.name.package;
                let Some(uid) = cx.packages.uid_of(package) else {
                    return Err(Error::illegal_argument(format!("{package} is not installed")));
                };
                self.map.add(info, uid, cx.env.now)
            }
        };
        if let Some(record) = self.map.get_mut(service) {
            record.foreground_caller = !cx.processes.is_background_caller(caller);
        }
        if create {
            if let Err(error) = self.bring_up(cx, service) {
                self.bring_down_unless_needed(cx, service);
                return Err(error);
            }
        }
        Ok(service)
    }

    /// The service is no longer started. It stays for as long as a connection creates it.
    pub(super) fn stop(&mut self, cx: &mut Context, service: ServiceId) {
        if let Some(record) = self.map.get_mut(service) {
            starts::clear(cx, record);
        }
        self.bring_down_unless_needed(cx, service);
    }

    /// Returns whether there was such a connection.
    pub(super) fn end_connection(&mut self, cx: &mut Context, key: ConnectionKey) -> bool {
        let Some(&ConnectionRecord { service, binding, .. }) = self.connections.get(&key) else {
            return false;
        };
        if let Some(record) = self.map.get_mut(service) {
            self.connections.remove(cx, record, key);
            bindings::update(cx, &mut self.executing, record, binding);
            bindings::remove_if_unused(cx.env, record, binding);
        }
        self.bring_down_unless_needed(cx, service);
        true
    }

    /// Gives the service a process, unless it has one, and notes that it was used.
    fn bring_up(&mut self, cx: &mut Context, service: ServiceId) -> Result<()> {
        let Some(record) = self.map.get_mut(service) else { return Ok(()) };
        let info = &record.info;
        let host = match record.host() {
            Some(host) => host,
            None if info.isolated_process => {
                cx.start_process(&info.name.package, &info.process, StartCause::IsolatedService)?
            }
            None => cx.start_process(&info.name.package, &info.process, StartCause::Service)?,
        };
        self.executing.enforce_room(cx.env, host)?;
        record.last_activity = cx.env.now;
        if record.host().is_some() {
            cx.processes.enqueue_oom_adj_update(host);
        } else if cx.processes.is_attached(host) {
            self.create(cx, service, host);
        } else {
            self.map.set_state(cx, service, ServiceState::Starting(host));
        }
        cx.processes.update_lru(host);
        Ok(())
    }

    /// Creates the service in an attached process, and sends it what has waited for it.
    fn create(&mut self, cx: &mut Context, service: ServiceId, host: ProcessId) {
        self.map.set_state(cx, service, ServiceState::Running(host));
        let Some(record) = self.map.get_mut(service) else { return };
        record.back_off.launched = cx.env.now;
        let message = ServiceMessage::Create { service, component: record.info.name.clone() };
        self.executing.call(cx, record, Callback::Create, message);
        let waiting: Vec<_> = record.bindings.keys().copied().collect();
        for binding in waiting {
            bindings::update(cx, &mut self.executing, record, binding);
        }
        starts::send_after_create(cx, &mut self.executing, record);
    }

    fn restart(&mut self, cx: &mut Context, service: ServiceId) {
        if let Some(record) = self.map.get_mut(service) {
            record.foreground_caller = false;
        }
        if let Err(error) = self.bring_up(cx, service) {
            self.give_up(cx, service, &error.message);
        }
    }

    /// The service's process is gone, or is about to be killed.
    fn lose_host(&mut self, cx: &mut Context, service: ServiceId) {
        self.map.set_state(cx, service, ServiceState::Down);
        cx.env.cancel_timer(ServiceTimer::StartForeground(service));
        if let Some(record) = self.map.get_mut(service) {
            record.foreground = None;
            bindings::disconnect_clients(cx.env, record);
        }
    }

    fn give_up(&mut self, cx: &mut Context, service: ServiceId, why: &str) {
        if let Some(record) = self.map.get(service) {
            let text = format!("Giving up service {}: {why}", record.info.name.short());
            cx.env.log(LogLevel::Warn, text);
        }
        self.bring_down(cx, service);
    }

    fn bring_down_unless_needed(&mut self, cx: &mut Context, service: ServiceId) {
        let Some(record) = self.map.get(service) else { return };
        let awaited = record.state == ServiceState::Down && record.connections > 0;
        if !record.is_needed() && !awaited {
            self.bring_down(cx, service);
        }
    }

    /// Ends the record, whoever needs it. If the service runs, it is unbound and destroyed.
    fn bring_down(&mut self, cx: &mut Context, service: ServiceId) {
        let Some(record) = self.map.get_mut(service) else { return };
        starts::clear(cx, record);
        bindings::remove_all(cx, &mut self.executing, &mut self.connections, record);
        self.executing.call(cx, record, Callback::Destroy, ServiceMessage::Destroy(service));
        if let Some(host) = record.host() {
            if record.fg_required && cx.processes.is_attached(host) {
                let name = record.info.name.short();
                let message = format!("{DID_NOT_START_FOREGROUND}: {name} was stopped first");
                cx.env.post(Notice::kill(host, ExitCause::induced_crash(&message)));
            }
        }
        cx.env.cancel_timer(ServiceTimer::StartForeground(service));
        self.map.remove(cx, service);
    }

    fn start_foreground_timed_out(
        &mut self,
        cx: &mut Context,
        service: ServiceId,
        began: Duration,
    ) {
        let Some(record) = self.map.get_mut(service) else { return };
        record.fg_required = false;
        if let Some(host) = record.host() {
            let name = record.info.name.short();
            let what = format!("{DID_NOT_START_FOREGROUND}: {name} (timeout.start_foreground)");
            cx.env.post(Notice::anr(host, what, began));
        }
        // It is stopped before the ANR kills its process, or it would be restarted to fail again.
        self.stop(cx, service);
    }
}

fn ids<'a>(records: impl Iterator<Item = &'a ServiceRecord>) -> Vec<ServiceId> {
    records.map(|record| record.id).collect()
}
