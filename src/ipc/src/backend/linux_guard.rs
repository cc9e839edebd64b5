//! Keeps callers from tying up a service's threads while their arguments are read.
//!
//! When rsbinder reads a Binder object from a parcel, it asks the object's process for its
//! interface, and waits. That process may never answer, or answer by calling back in without end.

use std::any::Any;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::mem::ManuallyDrop;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use amsd_model::Uid;
use rsbinder::{
    DeathRecipient, IBinder, Parcel, Result, SIBinder, StatusCode, Transactable, TransactionCode,
    WIBinder,
};

/// How many threads may be reading the arguments of one account's calls.
const MAX_READING: usize = 4;
/// How many permits all accounts together may hold beyond the first of each. So apps that gang up
/// get little more than one thread each, and can never take an account's first permit from it.
const MAX_SHARED: usize = 6;

static READING: Mutex<BTreeMap<Uid, usize>> = Mutex::new(BTreeMap::new());

thread_local! {
    /// Set while this thread reads arguments.
    static PERMIT: RefCell<Option<Permit>> = const { RefCell::new(None) };
}

/// One of an account's [`MAX_READING`] permits.
struct Permit(Uid);

impl Permit {
    fn take(account: Uid) -> Option<Self> {
        let mut reading = READING.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&own) = reading.get(&account) {
            let shared: usize = reading.values().map(|count| count - 1).sum();
            if own >= MAX_READING || shared >= MAX_SHARED {
                return None;
            }
        }
        *reading.entry(account).or_default() += 1;
        Some(Self(account))
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        let mut reading = READING.lock().unwrap_or_else(PoisonError::into_inner);
        match reading.get_mut(&self.0) {
            Some(count @ 2..) => *count -= 1,
            _ => {
                reading.remove(&self.0);
            }
        }
    }
}

/// The arguments of this thread's call have been read.
pub(super) fn arguments_read() {
    PERMIT.take();
}

/// The local `service`, which answers "busy" to a caller whose account has no permit left.
///
/// `account` says whose permits a uid uses, or `None` for one that is trusted.
pub fn guard(
    service: SIBinder,
    account: impl Fn(Uid) -> Option<Uid> + Send + Sync + 'static,
) -> amsd_model::Result<SIBinder> {
    SIBinder::new(Arc::new(Guarded { service, account })).map_err(super::linux::from_code)
}

struct Guarded<F> {
    service: SIBinder,
    account: F,
}

impl<F: Fn(Uid) -> Option<Uid> + Send + Sync> Transactable for Guarded<F> {
    fn transact(&self, code: TransactionCode, data: &mut Parcel, reply: &mut Parcel) -> Result<()> {
        let service = self.service.as_transactable().ok_or(StatusCode::UnknownTransaction)?;
        if PERMIT.with_borrow(Option::is_some) {
            return Err(StatusCode::WouldBlock);
        }
        if let Some(account) = (self.account)(rsbinder::get_calling_uid()) {
            PERMIT.set(Some(Permit::take(account).ok_or(StatusCode::WouldBlock)?));
        }
        let result = service.transact(code, data, reply);
        arguments_read();
        result
    }
}

/// It lives as long as its `Arc`, and keeps the service alive, so it counts no references.
impl<F: Fn(Uid) -> Option<Uid> + Send + Sync + 'static> IBinder for Guarded<F> {
    fn link_to_death(&self, recipient: Weak<dyn DeathRecipient>) -> Result<()> {
        self.service.link_to_death(recipient)
    }

    fn unlink_to_death(&self, recipient: Weak<dyn DeathRecipient>) -> Result<()> {
        self.service.unlink_to_death(recipient)
    }

    fn ping_binder(&self) -> Result<()> {
        Ok(())
    }

    fn as_any(&self) -> &dyn Any {
        self
    }

    fn as_transactable(&self) -> Option<&dyn Transactable> {
        Some(self)
    }

    fn descriptor(&self) -> &str {
        self.service.descriptor()
    }

    fn is_remote(&self) -> bool {
        false
    }

    fn local_binder_flags(&self) -> u32 {
        self.service.local_binder_flags()
    }

    fn inc_strong(&self, _: &SIBinder) -> Result<()> {
        Ok(())
    }

    fn attempt_inc_strong(&self) -> bool {
        true
    }

    fn dec_strong(&self, _: Option<ManuallyDrop<SIBinder>>) -> Result<()> {
        Ok(())
    }

    fn inc_weak(&self, _: &WIBinder) -> Result<()> {
        Ok(())
    }

    fn dec_weak(&self) -> Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_account_without_permits_costs_no_other_its_own() {
        let mut permits: Vec<_> = std::iter::from_fn(|| Permit::take(1)).take(99).collect();
        assert_eq!(permits.len(), MAX_READING);
        assert!(Permit::take(2).is_some());
        permits.pop();
        assert!(Permit::take(1).is_some());

        for friend in 2..=8 {
            permits.extend(std::iter::from_fn(|| Permit::take(friend)).take(99));
        }
        assert_eq!(permits.len(), 8 + MAX_SHARED);
        assert!(Permit::take(9).is_some());
        permits.clear();
        assert!(READING.lock().unwrap().is_empty());
    }
}
