//! The uid observers that are Binder objects, which Android's native services use.
//!
//! The objects cannot be saved. After a restart of the server their owners register them again, as
//! on Android. Observers that are told through an IApplicationThread are in the core, and are kept.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::Arc;

use amsd_core::UidFilter;
use amsd_ipc::call_types::*;
use amsd_ipc::{Binder, DeathLink};

/// Android 14's PROCESS_CAPABILITY_ALL, which the top app and persistent processes have.
const ALL_CAPABILITIES: u32 = 0x3f;

struct UidObserver {
    proxy: UidObserverProxy,
    owner: Uid,
    filter: UidFilter,
    /// A death notice may take no lock, so it only sets this flag.
    dead: Arc<AtomicBool>,
    _death: DeathLink,
}

/// Android's `UidObserverController`.
#[derive(Default)]
pub(crate) struct UidObserverController(Vec<UidObserver>);

impl UidObserverController {
    /// Adds an observer, or replaces its registration. One owner may have at most `limit`.
    pub fn register(
        &mut self,
        owner: Uid,
        proxy: UidObserverProxy,
        filter: UidFilter,
        limit: usize,
    ) -> Result<()> {
        let binder = proxy.as_binder();
        self.remove_dead();
        self.unregister(owner, &binder);
        if self.0.iter().filter(|observer| observer.owner == owner).count() >= limit {
            return Err(Error::limit(
                "limit.observers",
                limit,
                format_args!("uid {owner} has too many uid observers"),
            ));
        }
        let dead = Arc::new(AtomicBool::new(false));
        let flag = dead.clone();
        let _death = DeathLink::new(binder, move || flag.store(true, Ordering::Relaxed))?;
        self.0.push(UidObserver { proxy, owner, filter, dead, _death });
        Ok(())
    }

    pub fn unregister(&mut self, owner: Uid, binder: &Binder) {
        if let Some(index) = self.position(owner, binder) {
            self.0.remove(index);
        }
    }

    /// What the observer with this token is told of.
    pub fn watch_mut(&mut self, owner: Uid, token: &BinderHandle) -> Result<&mut UidWatch> {
        let Some(index) = token.object().and_then(|binder| self.position(owner, binder)) else {
            return Err(Error::security(format!(
                "uid {owner} has no uid observer with that token"
            )));
        };
        Ok(&mut self.0[index].filter.watch)
    }

    /// The calls are one-way. An observer whose buffer is full misses the event.
    pub fn dispatch(&mut self, event: UidEvent) {
        self.remove_dead();
        for UidObserver { proxy, filter, .. } in &mut self.0 {
            if !filter.admits(&event) {
                continue;
            }
            let _ = match event {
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

    fn remove_dead(&mut self) {
        self.0.retain(|observer| !observer.dead.load(Ordering::Relaxed));
    }

    fn position(&self, owner: Uid, binder: &Binder) -> Option<usize> {
        self.0.iter().position(|it| it.owner == owner && it.proxy.as_binder() == *binder)
    }
}
