//! The service callbacks that each process has yet to answer, and their timeout.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use amsd_model::protocol::ServiceMessage;
use amsd_model::{BindingId, ComponentName, Error, ProcessId, Result, ServiceId};
use serde::{Deserialize, Serialize};

use super::record::{ServiceRecord, ServiceState};
use crate::context::Context;
use crate::env::{Env, Notice, ServiceTimer, Subject};
use crate::processes::ProcessList;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Callback {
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
    /// Whether a foreground caller waits for it.
    pub foreground: bool,
}

/// The callbacks of one process, oldest first, which is the order that it answers them in.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Unanswered {
    sent: VecDeque<Sent>,
    /// How many of them a foreground caller waits for.
    foreground: usize,
}

impl Unanswered {
    fn is_foreground(&self) -> bool {
        self.foreground > 0
    }

    fn oldest(&self) -> Option<(ServiceId, Callback)> {
        self.sent.front().map(|sent| (sent.service, sent.callback))
    }

    /// Removes `callback`, and an onCreate of the service before it. Returns whether it was there.
    fn take(&mut self, service: ServiceId, callback: Callback) -> bool {
        let is = |sent: &Sent, callback| sent.service == service && sent.callback == callback;
        let Some(at) = self.sent.iter().position(|sent| is(sent, callback)) else { return false };
        self.remove(at);
        if let Some(at) = self.sent.iter().take(at).position(|sent| is(sent, Callback::Create)) {
            self.remove(at);
        }
        true
    }

    fn push(&mut self, sent: Sent) {
        if sent.foreground {
            self.foreground += 1;
        }
        self.sent.push_back(sent);
    }

    fn remove(&mut self, index: usize) {
        if self.sent.remove(index).is_some_and(|sent| sent.foreground) {
            self.foreground -= 1;
        }
    }

    /// Each callback gets the full time once it is the oldest, so a long queue is no ANR.
    fn restart_timer(&self, env: &mut Env, process: ProcessId) {
        let timeout = if self.is_foreground() {
            env.config.timeout_service
        } else {
            env.config.timeout_service_background
        };
        env.set_timeout(ServiceTimer::Callback(process), timeout);
    }
}

/// For each process that has any, the callbacks that it has yet to answer.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct ExecutingServices(BTreeMap<ProcessId, Unanswered>);

impl ExecutingServices {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// If `process` has any: whether a foreground caller waits for one.
    pub fn in_process(&self, process: ProcessId) -> Option<bool> {
        self.0.get(&process).map(Unanswered::is_foreground)
    }

    pub fn of_service(&self, record: &ServiceRecord) -> impl Iterator<Item = Callback> + '_ {
        let service = record.id;
        let unanswered = record.host().and_then(|host| self.0.get(&host));
        let sent = unanswered.into_iter().flat_map(|unanswered| &unanswered.sent);
        sent.filter(move |sent| sent.service == service).map(|sent| sent.callback)
    }

    /// Every callback with its process, each process's oldest first.
    pub fn all(&self) -> impl Iterator<Item = (ProcessId, &Sent)> {
        self.0.iter().flat_map(|(process, it)| it.sent.iter().map(|sent| (*process, sent)))
    }

    /// Enters a callback that another server has sent.
    pub fn insert(&mut self, process: ProcessId, sent: Sent) {
        self.0.entry(process).or_default().push(sent);
    }

    /// Sends a callback to a service if it runs, and waits for the answer.
    pub fn call(
        &mut self,
        cx: &mut Context,
        record: &ServiceRecord,
        callback: Callback,
        message: ServiceMessage,
    ) {
        let ServiceState::Running(host) = record.state else { return };
        let (service, component) = (record.id, record.info.name.clone());
        // Nobody waits for the callbacks that take a service down.
        let foreground = record.foreground_caller
            && !matches!(callback, Callback::Unbind(_) | Callback::Destroy);
        let unanswered = self.0.entry(host).or_default();
        let changes_timeout =
            unanswered.sent.is_empty() || (foreground && !unanswered.is_foreground());
        unanswered.push(Sent { service, component: component.clone(), callback, foreground });
        if changes_timeout {
            unanswered.restart_timer(cx.env, host);
            cx.processes.enqueue_oom_adj_update(host);
        }
        cx.env.trace(Some(host), Subject::Service(component), service, callback.event(), 0);
        cx.env.send(host, message);
    }

    /// Takes in the answer to a callback. Returns false if it is late or repeated.
    pub fn answer(
        &mut self,
        cx: &mut Context,
        process: ProcessId,
        service: ServiceId,
        callback: Callback,
    ) -> bool {
        let Some(unanswered) = self.0.get_mut(&process) else { return false };
        let (oldest, was_foreground) = (unanswered.oldest(), unanswered.is_foreground());
        if !unanswered.take(service, callback) {
            return false;
        }
        if unanswered.sent.is_empty() || unanswered.is_foreground() != was_foreground {
            cx.processes.enqueue_oom_adj_update(process);
        }
        if unanswered.sent.is_empty() {
            self.forget(cx.env, process);
        } else if unanswered.oldest() != oldest || oldest == Some((service, callback)) {
            unanswered.restart_timer(cx.env, process);
        }
        true
    }

    pub fn forget(&mut self, env: &mut Env, process: ProcessId) {
        self.0.remove(&process);
        env.cancel_timer(ServiceTimer::Callback(process));
    }

    /// Refuses new work for a process that is far behind.
    pub fn enforce_room(&self, env: &Env, host: ProcessId) -> Result<()> {
        let limit = env.config.limit_service_callbacks;
        if self.0.get(&host).is_some_and(|unanswered| unanswered.sent.len() >= limit) {
            let what = "the service's process has too many unanswered callbacks";
            return Err(Error::limit("limit.service_callbacks", limit, what));
        }
        Ok(())
    }

    pub fn timed_out(&self, env: &mut Env, process: ProcessId, began: Duration) {
        let Some(unanswered) = self.0.get(&process) else { return };
        let Some(Sent { component, callback, .. }) = unanswered.sent.front() else { return };
        let key = if unanswered.is_foreground() {
            "timeout.service"
        } else {
            "timeout.service_background"
        };
        let what = format!("executing service {} ({}, {key})", component.short(), callback.name());
        env.post(Notice::anr(process, what, began));
    }

    /// Whether every entry is of an attached process, and has a callback in it.
    pub fn is_consistent(&self, processes: &ProcessList) -> bool {
        self.0.iter().all(|(process, it)| processes.is_attached(*process) && !it.sent.is_empty())
    }
}
