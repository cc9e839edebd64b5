//! The service callbacks that each process has yet to answer, and their timeout.

use std::collections::VecDeque;
use std::time::Duration;

use amsd_model::protocol::{Caller, ServiceMessage};
use amsd_model::{BindingId, ComponentName, Error, ProcessId, Result, ServiceId};
use serde::{Deserialize, Serialize};

use super::record::Life;
use super::ServiceTimer;
use crate::history::Subject;
use crate::Core;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Callback {
    Create,
    Start(i32),
    TaskRemoved,
    Bind(BindingId),
    Rebind(BindingId),
    Unbind(BindingId),
    Destroy,
}

impl Callback {
    /// What it is called in the history.
    fn event(self) -> &'static str {
        match self {
            Self::Create => "create",
            Self::Start(_) => "start",
            Self::TaskRemoved => "task removed",
            Self::Bind(_) | Self::Rebind(_) => "bind",
            Self::Unbind(_) => "unbind",
            Self::Destroy => "destroy",
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Create => "onCreate",
            Self::Start(_) => "onStartCommand",
            Self::TaskRemoved => "onTaskRemoved",
            Self::Bind(_) => "onBind",
            Self::Rebind(_) => "onRebind",
            Self::Unbind(_) => "onUnbind",
            Self::Destroy => "onDestroy",
        }
    }
}

/// A callback that was sent. It can outlive the record of its service.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Sent {
    pub service: ServiceId,
    pub component: ComponentName,
    pub callback: Callback,
    urgent: bool,
}

/// Oldest first, which is the order that a process answers them in.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Callbacks {
    pub sent: VecDeque<Sent>,
    /// How many of them a foreground caller waits for.
    urgent: usize,
}

impl Callbacks {
    pub fn is_urgent(&self) -> bool {
        self.urgent > 0
    }

    /// Removes `callback`, and an onCreate of the service before it. Returns whether it was there.
    fn take(&mut self, service: ServiceId, callback: Callback) -> bool {
        let is = |sent: &Sent, callback| sent.service == service && sent.callback == callback;
        let Some(at) = self.sent.iter().position(|sent| is(sent, callback)) else { return false };
        let create = self.sent.iter().take(at).position(|sent| is(sent, Callback::Create));
        for index in [at].into_iter().chain(create) {
            self.urgent -= usize::from(self.sent.remove(index).is_some_and(|sent| sent.urgent));
        }
        true
    }

    fn oldest(&self) -> Option<(ServiceId, Callback)> {
        self.sent.front().map(|sent| (sent.service, sent.callback))
    }
}

impl Core {
    /// Reports that onCreate has returned.
    pub fn service_created(&mut self, caller: Caller, service: ServiceId) -> Result<()> {
        self.answer_callback(caller, service, Callback::Create).map(drop)
    }

    /// Reports that onDestroy has returned.
    pub fn service_destroyed(&mut self, caller: Caller, service: ServiceId) -> Result<()> {
        self.answer_callback(caller, service, Callback::Destroy).map(drop)
    }

    /// Sends a callback to a service if it runs, and waits for the answer.
    pub(super) fn call_service(
        &mut self,
        service: ServiceId,
        callback: Callback,
        message: ServiceMessage,
    ) {
        let Some(record) = self.services.records.get(&service) else { return };
        let Life::Running(host) = record.life else { return };
        let component = record.info.name.clone();
        // Nobody waits for the callbacks that take a service down.
        let urgent = record.urgent && !matches!(callback, Callback::Unbind(_) | Callback::Destroy);
        let callbacks = self.services.callbacks.entry(host).or_default();
        let changes_timeout = callbacks.sent.is_empty() || (urgent && !callbacks.is_urgent());
        callbacks.sent.push_back(Sent { service, component: component.clone(), callback, urgent });
        callbacks.urgent += usize::from(urgent);
        if changes_timeout {
            self.time_callbacks(host);
            self.rank_changed(host);
        }
        self.record(Some(host), Subject::Service(component), service, callback.event(), 0);
        self.send(host, message);
    }

    /// Takes in the report of a callback. Returns false if it is late or repeated.
    pub(super) fn answer_callback(
        &mut self,
        caller: Caller,
        service: ServiceId,
        callback: Callback,
    ) -> Result<bool> {
        self.own_service(caller, service)?;
        let process = self.calling_process(caller)?;
        let Some(callbacks) = self.services.callbacks.get_mut(&process) else { return Ok(false) };
        let (oldest, urgent) = (callbacks.oldest(), callbacks.is_urgent());
        if !callbacks.take(service, callback) {
            return Ok(false);
        }
        let progressed = callbacks.oldest() != oldest || oldest == Some((service, callback));
        if callbacks.sent.is_empty() || callbacks.is_urgent() != urgent {
            self.rank_changed(process);
        }
        if progressed {
            self.time_callbacks(process);
        }
        Ok(true)
    }

    /// Gives the oldest callback its time. Each gets its own, so a long queue is no fault.
    fn time_callbacks(&mut self, process: ProcessId) {
        let timer = ServiceTimer::Callback(process);
        match self.services.callbacks.get(&process).filter(|callbacks| !callbacks.sent.is_empty()) {
            Some(callbacks) if callbacks.is_urgent() => {
                self.set_timeout(timer, self.config.timeout_service)
            }
            Some(_) => self.set_timeout(timer, self.config.timeout_service_background),
            None => {
                self.services.callbacks.remove(&process);
                self.cancel_timer(timer);
            }
        }
    }

    /// Refuses new work for a process that is far behind.
    pub(super) fn enforce_callback_room(&self, host: ProcessId) -> Result<()> {
        let limit = self.config.limit_service_callbacks;
        if self.services.callbacks.get(&host).is_some_and(|callbacks| callbacks.sent.len() >= limit)
        {
            let what = "the service's process has too many unanswered callbacks";
            return Err(Error::limit("limit.service_callbacks", limit, what));
        }
        Ok(())
    }

    pub(super) fn callback_timed_out(&mut self, process: ProcessId, began: Duration) {
        let Some(callbacks) = self.services.callbacks.get(&process) else { return };
        let Some(Sent { component, callback, .. }) = callbacks.sent.front() else { return };
        let timer =
            if callbacks.is_urgent() { "timeout.service" } else { "timeout.service_background" };
        let what =
            format!("executing service {} ({}, {timer})", component.short(), callback.name());
        self.app_not_responding(process, what, began);
    }
}
