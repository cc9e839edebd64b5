//! Records the processes and callbacks that a puppet reports, and answers with their scripts.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use amsd_app::binder::{
    caller, new_binder, to_status, Binder, BinderResult, DeathLink, Interface, Strong,
};
use amsd_app::Pid;
use amsd_ipc::{backend, ActivityManagerProxy};
use puppet_protocol::aidl::amsd::puppet::IPuppet::IPuppet;
use puppet_protocol::aidl::amsd::puppet::IPuppeteer::{BnPuppeteer, IPuppeteer};
use puppet_protocol::{decode, encode, service_name, Action, Event, Target};

use super::PuppetProcess;
use crate::WAIT_TIMEOUT;

#[derive(Default)]
pub(super) struct Script {
    pub once: VecDeque<Vec<Action>>,
    pub always: Vec<Action>,
}

#[derive(Default)]
pub(super) struct Records {
    /// Each with whether `wait_for` has returned it.
    pub events: Vec<(Event, bool)>,
    /// By `Class.callback`.
    pub scripts: BTreeMap<String, Script>,
    /// The activities and services that were created and not destroyed, oldest first.
    pub instances: Vec<(Pid, String, Target)>,
    pub dead: BTreeSet<Pid>,
    processes: Vec<(PuppetProcess, DeathLink)>,
}

impl Records {
    pub fn living(&self) -> impl DoubleEndedIterator<Item = &PuppetProcess> {
        self.processes.iter().map(|it| &it.0).filter(|process| !self.dead.contains(&process.pid))
    }
}

#[derive(Default)]
pub(super) struct Recorder {
    records: Mutex<Records>,
    changed: Condvar,
}

impl Recorder {
    #[track_caller]
    pub fn register(self: &Arc<Self>, package: &str) {
        let binder = new_binder!(BnPuppeteer, Puppeteer(self.clone())).as_binder();
        backend::add_service(&service_name(package), binder).expect("a name for the test");
    }

    /// Never held across a Binder call.
    pub fn lock(&self) -> MutexGuard<'_, Records> {
        self.records.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change<T>(&self, change: impl FnOnce(&mut Records) -> T) -> T {
        let result = change(&mut self.lock());
        self.changed.notify_all();
        result
    }

    #[track_caller]
    pub fn wait<T>(&self, what: &str, mut probe: impl FnMut(&mut Records) -> Option<T>) -> T {
        let (deadline, mut records) = (Instant::now() + WAIT_TIMEOUT, self.lock());
        loop {
            if let Some(found) = probe(&mut records) {
                return found;
            }
            let Some(left) = deadline.checked_duration_since(Instant::now()) else {
                let log: Vec<_> = records.events.iter().map(|(event, _)| event.name()).collect();
                panic!("timed out waiting until {what}; the callbacks so far: {log:?}");
            };
            records =
                self.changed.wait_timeout(records, left).unwrap_or_else(PoisonError::into_inner).0;
        }
    }
}

struct Puppeteer(Arc<Recorder>);

impl Interface for Puppeteer {}

impl IPuppeteer for Puppeteer {
    fn attach(&self, name: &str, remote: &Strong<dyn IPuppet>, relay: &Binder) -> BinderResult<()> {
        let (recorder, caller) = (self.0.clone(), caller());
        let relay = ActivityManagerProxy::from_binder(relay.clone()).map_err(to_status)?;
        let died = move || {
            recorder.change(|records| records.dead.insert(caller.pid));
        };
        let link = DeathLink::new(remote.as_binder(), died).map_err(to_status)?;
        let process = PuppetProcess::new(name, caller, remote.clone(), relay);
        self.0.change(|records| records.processes.push((process, link)));
        Ok(())
    }

    fn record(&self, event: &[u8]) -> BinderResult<Vec<u8>> {
        let (event, target): (Event, Target) = decode(event)?;
        Ok(self.0.change(|records| {
            let instance = (event.pid, event.class.clone(), target);
            match event.callback.as_str() {
                "onCreate" if target != Target::Process => records.instances.push(instance),
                "onDestroy" => records.instances.retain(|other| *other != instance),
                _ => {}
            }
            let script = records.scripts.get_mut(&event.name());
            let actions = script.map(|it| it.once.pop_front().unwrap_or_else(|| it.always.clone()));
            records.events.push((event, false));
            encode(&actions.unwrap_or_default())
        }))
    }
}
