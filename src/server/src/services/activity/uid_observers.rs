//! The calls by which Android's native services register uid observers.

use amsd_ipc::call_types::*;

use crate::system::System;

pub(super) fn register_uid_observer(
    system: &System,
    caller: Caller,
    observer: UidObserverProxy,
    events: u32,
    cutpoint: Option<i32>,
    package: Option<String>,
) -> Result<()> {
    register_uid_observer_for_uids(system, caller, observer, events, cutpoint, package, None)?;
    Ok(())
}

/// The token is the observer's own object, which nobody else has.
pub(super) fn register_uid_observer_for_uids(
    system: &System,
    caller: Caller,
    observer: UidObserverProxy,
    events: u32,
    cutpoint: Option<i32>,
    _package: Option<String>,
    uids: Option<Vec<Uid>>,
) -> Result<BinderHandle> {
    let watch = UidWatch { events, cutpoint, uids: uids.map(|uids| uids.into_iter().collect()) };
    let token = BinderHandle::new(observer.as_binder());
    let mut state = system.lock();
    let filter = state.core().uid_filter(caller, watch)?;
    let limit = state.core().config().limit_observers;
    state.uid_observers.register(caller.uid, observer, filter, limit)?;
    Ok(token)
}

pub(super) fn unregister_uid_observer(
    system: &System,
    caller: Caller,
    observer: UidObserverProxy,
) -> Result<()> {
    system.lock().uid_observers.unregister(caller.uid, &observer.as_binder());
    Ok(())
}

/// As on Android, an observer of all uids becomes one of this uid alone.
pub(super) fn add_uid_to_observer(
    system: &System,
    caller: Caller,
    token: BinderHandle,
    _package: Option<String>,
    uid: Uid,
) -> Result<()> {
    change_watch(system, caller, &token, |watch| {
        watch.uids.get_or_insert_default().insert(uid);
    })
}

pub(super) fn remove_uid_from_observer(
    system: &System,
    caller: Caller,
    token: BinderHandle,
    _package: Option<String>,
    uid: Uid,
) -> Result<()> {
    change_watch(system, caller, &token, |watch| {
        if let Some(uids) = &mut watch.uids {
            uids.remove(&uid);
        }
    })
}

/// Changes what an observer is told of, if the core allows the caller the result.
fn change_watch(
    system: &System,
    caller: Caller,
    token: &BinderHandle,
    change: impl FnOnce(&mut UidWatch),
) -> Result<()> {
    let mut state = system.lock();
    let mut watch = state.uid_observers.watch_mut(caller.uid, token)?.clone();
    change(&mut watch);
    let checked = state.core().uid_filter(caller, watch)?;
    *state.uid_observers.watch_mut(caller.uid, token)? = checked.watch;
    Ok(())
}
