//! Starting and stopping services, and the starts that each has yet to finish.

use amsd_model::protocol::{start_flags, Caller, ServiceMessage, StartMode};
use amsd_model::{ComponentName, Intent, Result, ServiceId};

use super::callbacks::Callback;
use super::record::{AfterDeath, Life, Start};
use crate::quota::Held;
use crate::uri_grants::GrantOwner;
use crate::Core;

impl Core {
    /// Starts the service that `intent` names, and returns it unless there is none.
    ///
    /// With `foreground`, the service must call [`start_foreground`](Self::start_foreground) in time.
    pub fn start_service(
        &mut self,
        caller: Caller,
        intent: Intent,
        resolved_type: Option<String>,
        foreground: bool,
    ) -> Result<Option<ComponentName>> {
        let bytes = self.enforce_intent_size(&intent)?;
        let found =
            self.find_service(caller, &intent, resolved_type.as_deref(), "starting service")?;
        let Some(info) = found else { return Ok(None) };
        let name = info.name.clone();
        let grants = self.check_intent_grants(caller, &name.package, &intent)?;
        self.enforce_quota(caller.uid, Held::Starts, bytes)?;
        let service = self.request_service(caller, info, true)?;
        let Some(record) = self.services.records.get_mut(&service) else { return Ok(None) };

        record.started = true;
        record.owes_foreground |= foreground && record.foreground.is_none();
        let start = Start {
            id: record.next_start_id(),
            intent,
            grants,
            sent: self.now,
            deliveries: 0,
            completions: 0,
            charge: self.quotas.charge(caller.uid, Held::Starts, bytes),
        };
        record.pending.push_back(start);
        self.send_pending_starts(service);
        Ok(Some(name))
    }

    /// Undoes every start of the service that `intent` names. Returns whether it was running.
    pub fn stop_service(
        &mut self,
        caller: Caller,
        intent: Intent,
        resolved_type: Option<String>,
    ) -> Result<bool> {
        let found =
            self.find_service(caller, &intent, resolved_type.as_deref(), "stopping service")?;
        let service = found.and_then(|info| self.services.by_name.get(&info.name).copied());
        let is_up = |service: &ServiceId| self.services.records[service].life != Life::Down;
        Ok(service.filter(is_up).map(|service| self.stop_started(service)).is_some())
    }

    /// A service is done with the starts up to `start_id`, or with all. Returns whether it stopped,
    /// which it does unless there is a later start.
    pub fn stop_self(
        &mut self,
        caller: Caller,
        service: ServiceId,
        start_id: Option<i32>,
    ) -> Result<bool> {
        let Some(record) = self.own_service(caller, service)? else { return Ok(false) };
        let Some(start_id) = start_id.filter(|id| *id != record.last_start_id) else {
            self.stop_started(service);
            return Ok(true);
        };
        let record = self.services.records.get_mut(&service);
        if let Some(record) = record.filter(|record| start_id < record.last_start_id) {
            let count = record.delivered.iter().take_while(|start| start.id <= start_id).count();
            record.delivered.drain(..count).for_each(|start| self.quotas.refund(start.charge));
            self.release_start_grants(service, start_id);
        }
        Ok(false)
    }

    /// Reports what onStartCommand returned.
    pub fn service_started(
        &mut self,
        caller: Caller,
        service: ServiceId,
        start_id: i32,
        mode: StartMode,
    ) -> Result<()> {
        let awaited = self.answer_callback(caller, service, Callback::Start(start_id))?;
        let record = self.services.records.get_mut(&service);
        let Some(record) = record.filter(|record| awaited && record.started) else { return Ok(()) };
        let at = record.delivered.binary_search_by_key(&start_id, |start| start.id).ok();
        record.after_death = match mode {
            StartMode::StickyCompatibility => AfterDeath::Create,
            StartMode::Sticky => AfterDeath::CreateAndStart,
            StartMode::NotSticky | StartMode::RedeliverIntent => AfterDeath::Stop,
        };
        if mode == StartMode::RedeliverIntent {
            if let Some(start) = at.and_then(|at| record.delivered.get_mut(at)) {
                start.deliveries = 0;
                start.completions += 1;
            }
        } else if let Some(start) = at.and_then(|at| record.delivered.remove(at)) {
            self.quotas.refund(start.charge);
        }
        Ok(())
    }

    /// Reports that onTaskRemoved has returned.
    pub fn service_task_removed(&mut self, caller: Caller, service: ServiceId) -> Result<()> {
        self.answer_callback(caller, service, Callback::TaskRemoved).map(drop)
    }

    /// The user has removed a task of `package` that began with `intent`.
    pub(crate) fn services_on_task_removed(&mut self, package: &str, intent: &Intent) {
        for service in self.services.of_package(package).collect::<Vec<_>>() {
            match self.services.records.get(&service).filter(|record| record.started) {
                Some(record) if record.info.stop_with_task => self.stop_started(service),
                Some(_) => {
                    let message = ServiceMessage::TaskRemoved { service, intent: intent.clone() };
                    self.call_service(service, Callback::TaskRemoved, message);
                }
                None => {}
            }
        }
    }

    /// A service that is created again is started again, with no intent if need be.
    pub(super) fn send_starts_after_create(&mut self, service: ServiceId) {
        let Some(record) = self.services.records.get_mut(&service) else { return };
        if record.started
            && record.pending.is_empty()
            && record.after_death == AfterDeath::CreateAndStart
        {
            let start_id = record.next_start_id();
            self.send_start(service, start_id, 0, None);
        }
        self.send_pending_starts(service);
    }

    fn send_pending_starts(&mut self, service: ServiceId) {
        while let Some(record) = self.services.records.get_mut(&service) {
            let Life::Running(_) = record.life else { return };
            let Some(mut start) = record.pending.pop_front() else { return };
            let retry = if start.deliveries > 0 { start_flags::RETRY } else { 0 };
            let redelivery = if start.completions > 0 { start_flags::REDELIVERY } else { 0 };
            let (start_id, intent, grants) =
                (start.id, start.intent.clone(), std::mem::take(&mut start.grants));
            start.deliveries += 1;
            start.sent = self.now;
            record.delivered.push_back(start);
            self.grant_uris(grants, GrantOwner::ServiceStart(service, start_id));
            self.send_start(service, start_id, retry | redelivery, Some(intent));
        }
    }

    fn send_start(
        &mut self,
        service: ServiceId,
        start_id: i32,
        flags: u32,
        intent: Option<Intent>,
    ) {
        let foreground = self.await_foreground(service);
        let message = ServiceMessage::Start { service, start_id, flags, intent, foreground };
        self.call_service(service, Callback::Start(start_id), message);
    }

    /// The service is started no longer. It stays for as long as a connection creates it.
    pub(super) fn stop_started(&mut self, service: ServiceId) {
        self.drop_starts(service);
        self.bring_down_unless_needed(service);
    }

    pub(super) fn drop_starts(&mut self, service: ServiceId) {
        let Some(record) = self.services.records.get_mut(&service) else { return };
        record.started = false;
        record.after_death = AfterDeath::Create;
        // It owes nothing for a start that it never saw.
        record.owes_foreground &= matches!(record.life, Life::Running(_));
        for start in record.pending.drain(..).chain(record.delivered.drain(..)) {
            self.quotas.refund(start.charge);
        }
        if let Some(host) = record.host() {
            self.rank_changed(host);
        }
        self.release_start_grants(service, i32::MAX);
    }
}
