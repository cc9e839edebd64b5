//! Foreground services, and the deadline that startForegroundService sets.

use std::time::Duration;

use amsd_model::protocol::Caller;
use amsd_model::{permission, ComponentName, Error, ProcessId, Result, ServiceId};

use super::record::Foreground;
use super::ServiceTimer;
use crate::Core;

/// Android's `FOREGROUND_SERVICE_TYPE_MANIFEST`: whatever the service declares.
const DECLARED_TYPES: u32 = u32::MAX;
/// From this target SDK on, entering the foreground needs a permission.
const PERMISSION_SDK: u32 = 28;
const BROKEN_PROMISE: &str =
    "Context.startForegroundService() did not then call Service.startForeground()";

impl Core {
    /// A service enters the foreground, with some of the types that its manifest declares.
    pub fn start_foreground(
        &mut self,
        caller: Caller,
        service: ServiceId,
        notification_id: i32,
        types: u32,
    ) -> Result<()> {
        let Some(record) = self.own_service(caller, service)? else { return Ok(()) };
        let (name, declared) = (record.info.name.clone(), record.info.foreground_service_type);
        if self.target_sdk_of(caller.uid) >= PERMISSION_SDK {
            let what = format!("startForeground of {name}");
            self.enforce_permission(caller, permission::FOREGROUND_SERVICE, &what)?;
        }
        let types = if types == DECLARED_TYPES { declared } else { types };
        if types & !declared != 0 {
            return Err(Error::illegal_argument(format!(
                "foregroundServiceType {types:#x} is not a subset of {declared:#x}, which {name} declares"
            )));
        }
        if notification_id == 0 {
            return Err(Error::illegal_argument(
                "the notification id of startForeground must not be 0",
            ));
        }
        self.set_foreground(service, Some(Foreground { notification_id, types }));
        Ok(())
    }

    /// A service leaves the foreground.
    pub fn stop_foreground(&mut self, caller: Caller, service: ServiceId) -> Result<()> {
        if self.own_service(caller, service)?.is_some_and(|record| record.foreground.is_some()) {
            self.set_foreground(service, None);
        }
        Ok(())
    }

    fn set_foreground(&mut self, service: ServiceId, foreground: Option<Foreground>) {
        let Some(record) = self.services.records.get_mut(&service) else { return };
        record.foreground = foreground;
        record.owes_foreground = false;
        if let Some(host) = record.host() {
            self.rank_changed(host);
        }
        self.cancel_timer(ServiceTimer::StartForeground(service));
    }

    /// A start is being sent. Returns whether the service owes startForeground, whose time now runs.
    pub(super) fn await_foreground(&mut self, service: ServiceId) -> bool {
        let owes = self.services.records.get(&service).is_some_and(|record| record.owes_foreground);
        let timer = ServiceTimer::StartForeground(service);
        if owes && self.timer(timer).is_none() {
            self.set_timeout(timer, self.config.timeout_start_foreground);
        }
        owes
    }

    pub(super) fn start_foreground_timed_out(&mut self, service: ServiceId, began: Duration) {
        let Some(record) = self.services.records.get_mut(&service) else { return };
        record.owes_foreground = false;
        let (host, name) = (record.host(), record.info.name.short());
        // Stopped first, so that it is not restarted for the same broken promise.
        self.stop_started(service);
        if let Some(host) = host {
            let what = format!("{BROKEN_PROMISE}: {name} (timeout.start_foreground)");
            self.app_not_responding(host, what, began);
        }
    }

    pub(super) fn crash_for_missing_foreground(&mut self, host: ProcessId, name: &ComponentName) {
        self.crash_process(host, format!("{BROKEN_PROMISE}: {} was stopped first", name.short()));
    }
}
