//! The rank that a process earns by what runs in it.

use std::time::Duration;

use amsd_model::protocol::ProcessState as State;
use amsd_model::ProcessId;

use super::{adj, Presence, Rank, Reason};
use crate::processes::{ProcessKind, ProcessRecord};
use crate::{Core, SchedGroup};

/// Reads the clock for one process, and remembers when its answer will next change.
pub(super) struct Clock {
    now: Duration,
    pub next_change: Option<Duration>,
}

impl Clock {
    pub fn at(now: Duration) -> Self {
        Self { now, next_change: None }
    }

    /// Whether less than `span` has passed since `then`.
    pub fn within(&mut self, span: Duration, then: Duration) -> bool {
        let end = then.saturating_add(span);
        if self.now < end {
            self.next_change = Some(self.next_change.map_or(end, |next| next.min(end)));
        }
        self.now < end
    }
}

impl ProcessRecord {
    /// Whether no client can change its rank.
    pub(super) fn has_fixed_rank(&self) -> bool {
        self.persistent || !self.attached || self.kind == ProcessKind::Client
    }

    /// Having shown UI, it is likely to be large, so background work alone does not keep it.
    pub(super) fn is_heavy(&self) -> bool {
        self.has_shown_ui && !self.activities.home
    }
}

impl Core {
    pub(in crate::processes) fn has_foreground_service(&self, process: ProcessId) -> bool {
        self.hosted_services(process).any(|service| service.foreground.is_some())
    }

    pub(super) fn own_rank(
        &self,
        process: ProcessId,
        record: &ProcessRecord,
        clock: &mut Clock,
    ) -> Rank {
        if record.has_fixed_rank() {
            return self.fixed_rank(record);
        }
        let mut rank = Rank::EMPTY;
        rank.raise(self.rank_of_work(process, record));
        rank.raise(rank_of_activities(record, self.is_sleeping()));
        if record.activities.home {
            rank.raise(Rank::background(adj::HOME, State::Home, Reason::Home));
        }
        let previous = self.processes.previous.filter(|(previous, _)| *previous == process);
        if let Some((_, since)) = previous.filter(|_| record.activities.presence > Presence::None) {
            rank.raise(match clock.within(self.config.process_previous_time, since) {
                true => Rank::background(adj::PREVIOUS, State::LastActivity, Reason::Previous),
                false => {
                    Rank::background(adj::CACHED_MIN, State::LastActivity, Reason::PreviousExpired)
                }
            });
        }
        self.raise_for_services(&mut rank, process, record, clock);
        if self.is_answering_request(process) {
            rank.raise(Rank::new(
                adj::FOREGROUND,
                State::ImportantForeground,
                SchedGroup::Default,
                Reason::ProviderRequest,
            ));
        }
        if record
            .provider_used
            .is_some_and(|then| clock.within(self.config.process_provider_time, then))
        {
            rank.raise(Rank::background(
                adj::PREVIOUS,
                State::LastActivity,
                Reason::RecentProvider,
            ));
        }
        rank
    }

    fn fixed_rank(&self, record: &ProcessRecord) -> Rank {
        let fixed = |adj| match record.activities.presence >= Presence::Visible {
            true => Rank::new(adj, State::PersistentUi, SchedGroup::TopApp, Reason::Fixed),
            false => Rank::new(adj, State::Persistent, SchedGroup::Default, Reason::Fixed),
        };
        match record.kind {
            ProcessKind::System => fixed(adj::SYSTEM),
            ProcessKind::App if record.attached => fixed(adj::PERSISTENT),
            ProcessKind::App => Rank::STARTING,
            // An app must not lift itself to the foreground through a child of its own.
            ProcessKind::Client
                if self.config.is_app_uid(record.uid)
                    || self.config.is_isolated_uid(record.uid) =>
            {
                Rank::background(adj::SERVICE, State::Service, Reason::External)
            }
            ProcessKind::Client => Rank::new(
                adj::FOREGROUND,
                State::ImportantForeground,
                SchedGroup::Default,
                Reason::External,
            ),
        }
    }

    /// The first of the things that put a process in the foreground while they last.
    fn rank_of_work(&self, process: ProcessId, record: &ProcessRecord) -> Rank {
        let group = |urgent| if urgent { SchedGroup::Default } else { SchedGroup::Background };
        let top = record.activities.presence == Presence::Top;
        let (state, group, reason) = if top && !self.is_sleeping() {
            (State::Top, SchedGroup::TopApp, Reason::TopActivity)
        } else if record.instrumentation.is_some() {
            (State::ForegroundService, SchedGroup::Default, Reason::Instrumentation)
        } else if let Some(urgent) = self.receiving_broadcast(process) {
            (State::Receiver, group(urgent), Reason::Broadcast)
        } else if let Some(urgent) = self.executing_service(process) {
            (State::Service, group(urgent), Reason::ExecutingService)
        } else {
            return Rank::EMPTY;
        };
        Rank::new(adj::FOREGROUND, state, group, reason)
    }

    fn raise_for_services(
        &self,
        rank: &mut Rank,
        process: ProcessId,
        record: &ProcessRecord,
        clock: &mut Clock,
    ) {
        for service in self.hosted_services(process) {
            if service.foreground.is_some() {
                let recent = record
                    .left_top
                    .is_some_and(|then| clock.within(self.config.process_top_grace, then));
                let (adj, reason) = match recent {
                    true => (adj::RECENT_FOREGROUND, Reason::ForegroundServiceAfterTop),
                    false => (adj::PERCEPTIBLE, Reason::ForegroundService),
                };
                rank.raise(Rank::new(adj, State::ForegroundService, SchedGroup::Default, reason));
            }
            if service.started {
                let (adj, reason) = if record.is_heavy() {
                    (adj::UNASSIGNED, Reason::StartedServiceAfterUi)
                } else if clock.within(self.config.process_service_time, service.last_activity) {
                    (adj::SERVICE, Reason::StartedService)
                } else {
                    (adj::UNASSIGNED, Reason::InactiveService)
                };
                rank.raise(Rank::background(adj, State::Service, reason));
            }
        }
    }
}

fn rank_of_activities(record: &ProcessRecord, sleeping: bool) -> Rank {
    match record.activities.presence {
        Presence::Top if sleeping => {
            Rank::background(adj::FOREGROUND, State::TopSleeping, Reason::TopSleeping)
        }
        Presence::Top | Presence::Visible => {
            Rank::new(adj::VISIBLE, State::Top, SchedGroup::Default, Reason::VisibleActivity)
        }
        Presence::Paused => {
            Rank::new(adj::PERCEPTIBLE, State::Top, SchedGroup::Default, Reason::PausedActivity)
        }
        Presence::Stopping => {
            Rank::background(adj::PERCEPTIBLE, State::LastActivity, Reason::StoppingActivity)
        }
        Presence::Finishing => {
            Rank::background(adj::PERCEPTIBLE, State::CachedEmpty, Reason::StoppingActivity)
        }
        Presence::Stopped => {
            Rank::background(adj::UNASSIGNED, State::CachedActivity, Reason::CachedActivity)
        }
        Presence::None if record.activities.recent_task => {
            Rank::background(adj::UNASSIGNED, State::CachedRecent, Reason::RecentTask)
        }
        Presence::None => Rank::EMPTY,
    }
}
