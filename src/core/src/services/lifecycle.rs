//! Finding a service, bringing it up, and bringing it down.

use std::sync::Arc;

use amsd_model::protocol::{Caller, ServiceMessage};
use amsd_model::text::Escaped;
use amsd_model::{Error, Intent, ProcessId, Result, ServiceId, ServiceInfo};

use super::callbacks::Callback;
use super::record::{Life, ServiceRecord};
use super::ServiceTimer;
use crate::processes::StartCause;
use crate::Core;

/// From this target SDK on, an intent for a service must name a component or a package.
const EXPLICIT_INTENTS_SDK: u32 = 21;

impl Core {
    /// The service that `intent` names, if the caller may reach it in order to do `what`.
    pub(super) fn find_service(
        &self,
        caller: Caller,
        intent: &Intent,
        resolved_type: Option<&str>,
        what: &str,
    ) -> Result<Option<Arc<ServiceInfo>>> {
        self.enforce_not_isolated(caller, what)?;
        let implicit = intent.component.is_none() && intent.package.is_none();
        if implicit
            && !caller.is_privileged()
            && self.target_sdk_of(caller.uid) >= EXPLICIT_INTENTS_SDK
        {
            let intent = Escaped(intent);
            return Err(Error::illegal_argument(format!(
                "Service Intent must be explicit: {intent}"
            )));
        }
        let Some(info) = self.resolve_service(intent, resolved_type) else { return Ok(None) };
        self.enforce_component_access(caller, &info, format_args!("{what} {}", info.name))?;
        Ok(Some(info))
    }

    /// The record of a service that `caller` asks for, brought up if `create` is set.
    ///
    /// It is the last step of a request that can fail, and leaves nothing behind if it does.
    pub(super) fn request_service(
        &mut self,
        caller: Caller,
        info: Arc<ServiceInfo>,
        create: bool,
    ) -> Result<ServiceId> {
        let service = match self.services.by_name.get(&info.name) {
            Some(service) => *service,
            None => self.add_service(info)?,
        };
        let urgent = self.process_of(caller).is_none_or(|process| !self.in_background(process));
        if let Some(record) = self.services.records.get_mut(&service) {
            record.urgent = urgent;
        }
        if let Err(error) = if create { self.bring_up(service) } else { Ok(()) } {
            self.bring_down_unless_needed(service);
            return Err(error);
        }
        Ok(service)
    }

    fn add_service(&mut self, info: Arc<ServiceInfo>) -> Result<ServiceId> {
        let missing = || Error::illegal_argument(format!("{} is not installed", info.name.package));
        let uid = self.package_uid(&info.name.package).ok_or_else(missing)?;
        let service = self.services.ids.next();
        self.services.by_name.insert(info.name.clone(), service);
        self.services.records.insert(service, ServiceRecord::new(info, uid, self.now));
        Ok(service)
    }

    /// Gives the service a process, unless it has one, and notes that it was used.
    pub(super) fn bring_up(&mut self, service: ServiceId) -> Result<()> {
        let Some(record) = self.services.records.get(&service) else { return Ok(()) };
        let host = match record.host() {
            Some(host) => host,
            None => {
                let info = record.info.clone();
                let cause = if info.isolated_process {
                    StartCause::IsolatedService
                } else {
                    StartCause::Service
                };
                self.start_process(&info.name.package, &info.process, cause)?
            }
        };
        self.enforce_callback_room(host)?;
        let Some(record) = self.services.records.get_mut(&service) else { return Ok(()) };
        record.last_activity = self.now;
        match (record.host(), self.is_attached(host)) {
            (Some(_), _) => self.rank_changed(host),
            (None, true) => self.create_service(service, host),
            (None, false) => self.set_life(service, Life::Starting(host)),
        }
        self.touch_process(host);
        Ok(())
    }

    /// Creates the service in an attached process, and sends it what has waited for it.
    pub(super) fn create_service(&mut self, service: ServiceId, host: ProcessId) {
        self.set_life(service, Life::Running(host));
        let Some(record) = self.services.records.get_mut(&service) else { return };
        record.back_off.launched = self.now;
        let component = record.info.name.clone();
        let bindings: Vec<_> = record.bindings.keys().copied().collect();
        self.call_service(service, Callback::Create, ServiceMessage::Create { service, component });
        for binding in bindings {
            self.update_binding(service, binding);
        }
        self.send_starts_after_create(service);
    }

    pub(super) fn bring_down_unless_needed(&mut self, service: ServiceId) {
        let Some(record) = self.services.records.get(&service) else { return };
        let awaited = record.life == Life::Down && record.connections > 0;
        if !record.is_needed() && !awaited {
            self.bring_down(service);
        }
    }

    /// Ends the record, whoever needs it. If the service runs, it is unbound and destroyed.
    pub(super) fn bring_down(&mut self, service: ServiceId) {
        self.drop_starts(service);
        self.drop_bindings(service);
        self.call_service(service, Callback::Destroy, ServiceMessage::Destroy(service));
        let host = self.services.records.get(&service).and_then(ServiceRecord::host);
        self.set_life(service, Life::Down);
        self.cancel_timer(ServiceTimer::StartForeground(service));
        let Some(record) = self.services.records.remove(&service) else { return };
        self.services.by_name.remove(&record.info.name);
        if let Some(host) = host.filter(|host| record.owes_foreground && self.is_attached(*host)) {
            self.crash_for_missing_foreground(host, &record.info.name);
        }
    }

    /// The record of a service that the caller names by token. It must run in the caller's process.
    pub(super) fn own_service(
        &mut self,
        caller: Caller,
        service: ServiceId,
    ) -> Result<Option<&mut ServiceRecord>> {
        let process = self.calling_process(caller)?;
        match self.services.records.get_mut(&service) {
            Some(record) if record.life != Life::Running(process) => Err(Error::security(format!(
                "Permission Denial: service token {service} does not belong to pid={}, uid={}",
                caller.pid, caller.uid
            ))),
            record => Ok(record),
        }
    }
}
