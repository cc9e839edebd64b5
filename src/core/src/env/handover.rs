//! Timers and charges in the handover schema.

use amsd_handover::timers::{Deadline, Timer as Saved};

use super::timers::{
    ActivityTimer, BroadcastTimer, ProcessTimer, ProviderTimer, ServiceTimer, Timer, Timers,
};
use super::{Charge, Quota, Quotas};

impl From<&Charge> for amsd_handover::Charge {
    fn from(charge: &Charge) -> Self {
        Self { uid: charge.uid, bytes: charge.bytes }
    }
}

/// Charges again for a record that was handed over. The limits do not apply, since it exists.
pub(crate) fn recharge(quotas: &mut Quotas, quota: Quota, saved: amsd_handover::Charge) -> Charge {
    quotas.charge(saved.uid, quota, saved.bytes)
}

pub(crate) fn save_timers(timers: &Timers) -> Vec<Deadline> {
    timers.spans().map(|(timer, began, due)| Deadline { timer: timer.into(), began, due }).collect()
}

pub(crate) fn load_timers(saved: Vec<Deadline>) -> Timers {
    let mut timers = Timers::default();
    for Deadline { timer, began, due } in saved {
        timers.set(timer.into(), began, due.saturating_sub(began));
    }
    timers
}

/// Implements `From` in both directions from one list of pairs.
macro_rules! timer_pairs {
    ($($area:ident($kind:ident::$own:ident) = $saved:ident $(($id:ident))?,)*) => {
        impl From<Timer> for Saved {
            fn from(timer: Timer) -> Self {
                match timer {
                    $(Timer::$area($kind::$own $(($id))?) => Self::$saved $(($id))?,)*
                }
            }
        }

        impl From<Saved> for Timer {
            fn from(timer: Saved) -> Self {
                match timer {
                    $(Saved::$saved $(($id))? => Self::$area($kind::$own $(($id))?),)*
                }
            }
        }
    };
}

timer_pairs! {
    Process(ProcessTimer::Attach) = Attach(process),
    Process(ProcessTimer::Exit) = ExitStatus(process),
    Process(ProcessTimer::Rerank) = OomAdjUpdate(process),
    Process(ProcessTimer::Freeze) = Freeze(process),
    Process(ProcessTimer::RestartPersistent) = RestartPersistent(uid),
    Process(ProcessTimer::UidIdle) = UidIdle(uid),
    Process(ProcessTimer::PressureEnds) = PressureEnds,
    Activity(ActivityTimer::Report) = ActivityReport(activity),
    Activity(ActivityTimer::Key) = Key(activity),
    Activity(ActivityTimer::HomeRetry) = HomeRetry,
    Service(ServiceTimer::Callback) = ServiceCallback(process),
    Service(ServiceTimer::StartForeground) = StartForeground(service),
    Service(ServiceTimer::Restart) = RestartService(service),
    Broadcast(BroadcastTimer::Receiver) = Receiver(process),
    Provider(ProviderTimer::Publish) = PublishProviders(process),
    Provider(ProviderTimer::Request) = ProviderRequest(request),
}
