//! What Android's native services use: uid observers that are Binder objects, and their log calls.
//!
//! The objects cannot be saved. After a restart of the server their owners register them again, as
//! on Android. Observers that are told through an IApplicationThread are in the core, and are kept.

use std::fmt::Arguments;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::Arc;

use amsd_core::UidFilter;
use amsd_ipc::call_types::*;
use amsd_ipc::{Binder, DeathLink};

use crate::system::System;
use crate::TAG;

/// Android 14's PROCESS_CAPABILITY_ALL, which the top app and persistent processes have.
const ALL_CAPABILITIES: u32 = 0x3f;

struct UidObserver {
    proxy: UidObserverProxy,
    owner: Uid,
    filter: UidFilter,
    /// A death notice may take no lock, so it only leaves word.
    dead: Arc<AtomicBool>,
    _death: DeathLink,
}

#[derive(Default)]
pub(crate) struct UidObservers(Vec<UidObserver>);

impl UidObservers {
    /// The calls are one-way. An observer whose buffer is full misses the event.
    pub fn tell(&mut self, event: UidEvent) {
        self.prune();
        for UidObserver { proxy, filter, .. } in &mut self.0 {
            let _ = match event {
                _ if !filter.admits(&event) => continue,
                UidEvent::Gone(uid) => proxy.on_uid_gone(&uid, &false),
                UidEvent::Active(uid) => proxy.on_uid_active(&uid),
                UidEvent::Idle(uid) => proxy.on_uid_idle(&uid, &false),
                UidEvent::Adj { uid, adj } => proxy.on_uid_proc_adj_changed(&uid, &adj),
                UidEvent::State { uid, state, sequence } => {
                    let capability = if state <= ProcessState::Top { ALL_CAPABILITIES } else { 0 };
                    proxy.on_uid_state_changed(&uid, &state, &sequence, &capability)
                }
            };
        }
    }

    fn prune(&mut self) {
        self.0.retain(|observer| !observer.dead.load(Ordering::Relaxed));
    }

    fn position(&self, caller: Caller, binder: &Binder) -> Option<usize> {
        self.0.iter().position(|it| it.owner == caller.uid && it.proxy.as_binder() == *binder)
    }

    fn remove(&mut self, caller: Caller, binder: &Binder) {
        self.position(caller, binder).map(|at| self.0.remove(at));
    }
}

impl System {
    pub(crate) fn register_uid_observer(
        &self,
        caller: Caller,
        observer: UidObserverProxy,
        events: u32,
        cutpoint: Option<i32>,
        package: Option<String>,
    ) -> Result<()> {
        self.register_uid_observer_for_uids(caller, observer, events, cutpoint, package, None)
            .map(drop)
    }

    /// The token is the observer's own object, which nobody else has.
    pub(crate) fn register_uid_observer_for_uids(
        &self,
        caller: Caller,
        proxy: UidObserverProxy,
        events: u32,
        cutpoint: Option<i32>,
        _package: Option<String>,
        uids: Option<Vec<Uid>>,
    ) -> Result<BinderHandle> {
        let watch =
            UidWatch { events, cutpoint, uids: uids.map(|uids| uids.into_iter().collect()) };
        let mut state = self.lock();
        let filter = state.core.uid_filter(caller, watch)?;
        let (binder, limit) = (proxy.as_binder(), state.core.config().limit_observers);
        let observers = &mut state.uid_observers;
        observers.prune();
        observers.remove(caller, &binder);
        if observers.0.iter().filter(|it| it.owner == caller.uid).count() >= limit {
            return Err(Error::limit(
                "limit.observers",
                limit,
                format_args!("uid {} has too many uid observers", caller.uid),
            ));
        }
        let dead = Arc::new(AtomicBool::new(false));
        let word = dead.clone();
        let _death = DeathLink::new(binder.clone(), move || word.store(true, Ordering::Relaxed))?;
        observers.0.push(UidObserver { proxy, owner: caller.uid, filter, dead, _death });
        Ok(BinderHandle::new(binder))
    }

    pub(crate) fn unregister_uid_observer(
        &self,
        caller: Caller,
        observer: UidObserverProxy,
    ) -> Result<()> {
        self.lock().uid_observers.remove(caller, &observer.as_binder());
        Ok(())
    }

    /// As on Android, an observer of all uids becomes one of this uid alone.
    pub(crate) fn add_uid_to_observer(
        &self,
        caller: Caller,
        token: BinderHandle,
        _package: Option<String>,
        uid: Uid,
    ) -> Result<()> {
        self.change_watch(caller, &token, |watch| {
            watch.uids.get_or_insert_default().insert(uid);
        })
    }

    pub(crate) fn remove_uid_from_observer(
        &self,
        caller: Caller,
        token: BinderHandle,
        _package: Option<String>,
        uid: Uid,
    ) -> Result<()> {
        self.change_watch(caller, &token, |watch| {
            if let Some(uids) = &mut watch.uids {
                uids.remove(&uid);
            }
        })
    }

    fn change_watch(
        &self,
        caller: Caller,
        token: &BinderHandle,
        change: impl FnOnce(&mut UidWatch),
    ) -> Result<()> {
        let mut state = self.lock();
        let at = token.object().and_then(|binder| state.uid_observers.position(caller, binder));
        let at = at.ok_or_else(|| {
            Error::security(format!("uid {} has no uid observer with that token", caller.uid))
        })?;
        let mut watch = state.uid_observers.0[at].filter.watch.clone();
        change(&mut watch);
        let checked = state.core.uid_filter(caller, watch)?;
        state.uid_observers.0[at].filter.watch = checked.watch;
        Ok(())
    }

    pub(crate) fn log_fgs_api_begin(
        &self,
        caller: Caller,
        api: i32,
        uid: Uid,
        pid: Pid,
    ) -> Result<()> {
        self.log_fgs_api(caller, format_args!("{api} begins for uid {uid}, pid {pid}"))
    }

    pub(crate) fn log_fgs_api_end(
        &self,
        caller: Caller,
        api: i32,
        uid: Uid,
        pid: Pid,
    ) -> Result<()> {
        self.log_fgs_api(caller, format_args!("{api} ends for uid {uid}, pid {pid}"))
    }

    pub(crate) fn log_fgs_api_state_changed(
        &self,
        caller: Caller,
        api: i32,
        state: i32,
        uid: Uid,
        pid: Pid,
    ) -> Result<()> {
        self.log_fgs_api(caller, format_args!("{api} has state {state} for uid {uid}, pid {pid}"))
    }

    /// Android keeps these for statistics alone, so the log is all that they affect.
    fn log_fgs_api(&self, caller: Caller, what: Arguments<'_>) -> Result<()> {
        self.lock().core.enforce_permission(
            caller,
            permission::LOG_FOREGROUND_RESOURCE_USE,
            "logFgsApi()",
        )?;
        log::info!(target: TAG, "Foreground service API {what}");
        Ok(())
    }
}
