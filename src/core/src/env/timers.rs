//! Named deadlines. The server sleeps until the earliest.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::time::Duration;

use amsd_model::{ActivityId, ProcessId, ServiceId, Uid, WaitId};
use serde::{Deserialize, Serialize};

macro_rules! timers {
    ($($area:ident($type:ty),)*) => {
        /// Says what is waited for, and of whom. Each has at most one deadline.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub(crate) enum Timer {
            $($area($type),)*
        }

        $(impl From<$type> for Timer {
            fn from(timer: $type) -> Self {
                Timer::$area(timer)
            }
        })*
    };
}

timers! {
    Process(ProcessTimer),
    Activity(ActivityTimer),
    Service(ServiceTimer),
    Broadcast(BroadcastTimer),
    Provider(ProviderTimer),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum ProcessTimer {
    /// For the process to attach, or to attach again after a takeover.
    Attach(ProcessId),
    /// Its Binder object is dead, and the zygote has yet to say how it ended.
    Exit(ProcessId),
    /// Something that lowers its oom adj for a limited time runs out.
    Rerank(ProcessId),
    /// Until a cached process is frozen.
    Freeze(ProcessId),
    /// Until the persistent apps of the uid are started again.
    RestartPersistent(Uid),
    /// Until a uid in the background counts as idle.
    UidIdle(Uid),
    /// Until memory pressure counts as over.
    PressureEnds,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum ActivityTimer {
    /// For an activity to report a step of its lifecycle.
    Report(ActivityId),
    /// For an activity to handle a key.
    Key(ActivityId),
    /// Until a home that keeps dying is started again.
    HomeRetry,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum ServiceTimer {
    /// For the oldest callback of the process to return.
    Callback(ProcessId),
    /// For the service to call startForeground.
    StartForeground(ServiceId),
    /// Until a service whose process died is started again.
    Restart(ServiceId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum BroadcastTimer {
    /// For the receiver that is running in the process to finish.
    Receiver(ProcessId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum ProviderTimer {
    /// For the process to publish its providers.
    Publish(ProcessId),
    /// For a provider to answer the server's request.
    Request(WaitId),
}

impl Timer {
    /// Whether it limits the wait for an answer, as opposed to putting something off.
    fn is_timeout(self) -> bool {
        use ProcessTimer::*;
        match self {
            Self::Process(Attach(_) | Exit(_))
            | Self::Activity(ActivityTimer::Report(_) | ActivityTimer::Key(_))
            | Self::Service(ServiceTimer::Callback(_) | ServiceTimer::StartForeground(_))
            | Self::Broadcast(BroadcastTimer::Receiver(_))
            | Self::Provider(ProviderTimer::Publish(_) | ProviderTimer::Request(_)) => true,
            Self::Process(
                Rerank(_) | Freeze(_) | RestartPersistent(_) | UidIdle(_) | PressureEnds,
            )
            | Self::Activity(ActivityTimer::HomeRetry)
            | Self::Service(ServiceTimer::Restart(_)) => false,
        }
    }
}

/// When a timer was set, and when it fires.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Span {
    began: Duration,
    due: Duration,
}

/// The timers that are set.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Timers {
    spans: BTreeMap<Timer, Span>,
    queue: BTreeSet<(Duration, Timer)>,
    /// How many of them are timeouts.
    timeouts: usize,
}

impl Timers {
    pub fn next_deadline(&self) -> Option<Duration> {
        self.queue.first().map(|(due, _)| *due)
    }

    /// Every timer with its deadline, earliest first.
    pub fn pending(&self) -> impl ExactSizeIterator<Item = (Timer, Duration)> + '_ {
        self.queue.iter().map(|(due, timer)| (*timer, *due))
    }

    /// Every timer, with when it was set and when it fires.
    pub(super) fn spans(&self) -> impl Iterator<Item = (Timer, Duration, Duration)> + '_ {
        self.spans.iter().map(|(timer, span)| (*timer, span.began, span.due))
    }

    /// Removes the earliest timer if it is due, and returns it with the time at which it was set.
    pub fn pop_due(&mut self, now: Duration) -> Option<(Timer, Duration)> {
        if self.next_deadline()? > now {
            return None;
        }
        let (_, timer) = self.queue.pop_first()?;
        self.timeouts -= usize::from(timer.is_timeout());
        Some((timer, self.spans.remove(&timer)?.began))
    }

    pub fn has_timeouts(&self) -> bool {
        self.timeouts > 0
    }

    /// Gives each timeout back the time that it lost in `stall`, and lets none of those that were
    /// running then expire within `grace` of its end.
    pub fn extend_timeouts(&mut self, stall: Range<Duration>, grace: Duration) {
        for (&timer, span) in &mut self.spans {
            if !timer.is_timeout() || span.began > stall.end {
                continue;
            }
            let lost = stall.end.saturating_sub(stall.start.max(span.began));
            self.queue.remove(&(span.due, timer));
            span.due = span.due.saturating_add(lost).max(stall.end.saturating_add(grace));
            self.queue.insert((span.due, timer));
        }
    }

    pub(super) fn set(&mut self, timer: Timer, now: Duration, delay: Duration) {
        let span = Span { began: now, due: now.saturating_add(delay) };
        if let Some(old) = self.spans.insert(timer, span) {
            self.queue.remove(&(old.due, timer));
        } else {
            self.timeouts += usize::from(timer.is_timeout());
        }
        self.queue.insert((span.due, timer));
    }

    pub(super) fn cancel(&mut self, timer: Timer) {
        if let Some(span) = self.spans.remove(&timer) {
            self.queue.remove(&(span.due, timer));
            self.timeouts -= usize::from(timer.is_timeout());
        }
    }

    pub(super) fn is_set(&self, timer: Timer) -> bool {
        self.spans.contains_key(&timer)
    }
}
