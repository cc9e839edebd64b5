//! Named deadlines. The server sleeps until the earliest.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::activities::ActivityTimer;
use crate::broadcasts::BroadcastTimer;
use crate::processes::ProcessTimer;
use crate::providers::ProviderTimer;
use crate::services::ServiceTimer;
use crate::Core;

macro_rules! timers {
    ($($area:ident($type:ty) => $handler:ident,)*) => {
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

        impl Core {
            fn fire(&mut self, timer: Timer, began: Duration) {
                match timer {
                    $(Timer::$area(timer) => self.$handler(timer, began),)*
                }
            }
        }
    };
}

timers! {
    Process(ProcessTimer) => on_process_timer,
    Activity(ActivityTimer) => on_activity_timer,
    Service(ServiceTimer) => on_service_timer,
    Broadcast(BroadcastTimer) => on_broadcast_timer,
    Provider(ProviderTimer) => on_provider_timer,
}

/// When a timer was set, and when it fires.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Span {
    pub began: Duration,
    pub due: Duration,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Timers {
    spans: BTreeMap<Timer, Span>,
    queue: BTreeSet<(Duration, Timer)>,
}

impl Core {
    /// When the core next needs [`Event::Deadline`](crate::Event::Deadline).
    pub fn next_deadline(&self) -> Option<Duration> {
        self.timers.queue.first().map(|(due, _)| *due)
    }

    /// Sets or moves a timer.
    pub(crate) fn set_timer(&mut self, timer: impl Into<Timer>, delay: Duration) {
        let timer = timer.into();
        let span = Span { began: self.now, due: self.now.saturating_add(delay) };
        if let Some(old) = self.timers.spans.insert(timer, span) {
            self.timers.queue.remove(&(old.due, timer));
        }
        self.timers.queue.insert((span.due, timer));
    }

    /// Sets a timer to one of the configuration's timeouts, which the multiplier stretches.
    pub(crate) fn set_timeout(&mut self, timer: impl Into<Timer>, timeout: Duration) {
        self.set_timer(timer, self.config.scaled(timeout));
    }

    /// Returns whether the timer was set.
    pub(crate) fn cancel_timer(&mut self, timer: impl Into<Timer>) -> bool {
        let timer = timer.into();
        let span = self.timers.spans.remove(&timer);
        span.is_some_and(|span| self.timers.queue.remove(&(span.due, timer)))
    }

    pub(crate) fn timer(&self, timer: impl Into<Timer>) -> Option<Span> {
        self.timers.spans.get(&timer.into()).copied()
    }

    /// Every timer that is set, earliest first.
    pub(crate) fn pending_timers(&self) -> impl Iterator<Item = (Timer, Duration)> + '_ {
        self.timers.queue.iter().map(|(due, timer)| (*timer, *due))
    }

    pub(crate) fn fire_due_timers(&mut self) {
        // Bounded, so that a handler which sets a timer with no delay cannot hold the step.
        for _ in 0..self.timers.queue.len() {
            let Some(&(_, timer)) = self.timers.queue.first().filter(|(due, _)| *due <= self.now)
            else {
                break;
            };
            let began = self.timer(timer).map_or(self.now, |span| span.began);
            self.cancel_timer(timer);
            self.fire(timer, began);
        }
    }
}
