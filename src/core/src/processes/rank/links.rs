//! The rank that a client passes on to the process of a service or a provider.

use amsd_model::protocol::bind_flags::*;
use amsd_model::protocol::ProcessState as State;
use amsd_model::ProcessId;

use super::own::Clock;
use super::{adj, Presence, Rank, Reason};
use crate::processes::{ProcessKind, ProcessRecord};
use crate::{Core, SchedGroup};

/// One use of a host process by a client, with all that its offer depends on but the client's rank.
pub(super) struct Link {
    pub client: ProcessId,
    heavy_host: bool,
    by: Use,
}

enum Use {
    Service(Binding),
    Provider,
}

struct Binding {
    flags: u64,
    /// The service has been used of late. Only ALLOW_OOM_MANAGEMENT makes that matter.
    active: bool,
    /// It was made by an activity that is visible, with ADJUST_WITH_ACTIVITY.
    with_visible_activity: bool,
    client_has_activities: bool,
}

impl Core {
    /// Every use of `host` by another process.
    pub(super) fn links_to(
        &self,
        host: ProcessId,
        record: &ProcessRecord,
        clock: &mut Clock,
    ) -> Vec<Link> {
        if record.has_fixed_rank() {
            return Vec::new();
        }
        let link = |client, by| Link { client, heavy_host: record.is_heavy(), by };
        let mut links: Vec<_> =
            self.provider_clients(host).map(|client| link(client, Use::Provider)).collect();
        for connection in self.connections_to(host) {
            let flags = connection.flags;
            let mut lately = |then| clock.within(self.config.process_service_time, then);
            let activity = connection.activity.filter(|_| flags & ADJUST_WITH_ACTIVITY != 0);
            let client = self.process(connection.client);
            let binding = Binding {
                flags,
                active: flags & ALLOW_OOM_MANAGEMENT == 0
                    || self.service_last_activity(connection.service).is_some_and(&mut lately),
                with_visible_activity: activity.is_some_and(|id| self.is_activity_visible(id)),
                client_has_activities: client
                    .is_some_and(|it| it.activities.presence > Presence::None),
            };
            links.push(link(connection.client, Use::Service(binding)));
        }
        links.retain(|link| link.client != host);
        links
    }

    /// The processes that `client` has links to, some of them more than once.
    pub(super) fn hosts_of(&self, client: ProcessId) -> impl Iterator<Item = ProcessId> + '_ {
        let services = self.connections_from(client).filter_map(|(_, host)| host);
        services.chain(self.provider_hosts(client))
    }

    /// Whether `process` has asked to be killed before a service that it is bound to.
    pub(in crate::processes) fn yields_to_service(
        &self,
        process: ProcessId,
        record: &ProcessRecord,
    ) -> bool {
        record.kind == ProcessKind::App
            && self
                .connections_from(process)
                .any(|(connection, _)| connection.flags & ABOVE_CLIENT != 0)
    }
}

impl Link {
    /// What the host is offered when the client has the rank `client`.
    pub fn offer(&self, client: &Rank) -> Rank {
        let mut offer = match &self.by {
            Use::Service(binding) => binding.offer(self.client, client, self.heavy_host),
            Use::Provider => provider_offer(self.client, client),
        };
        if self.heavy_host && client.adj > adj::PERCEPTIBLE && offer.adj > adj::FOREGROUND {
            offer.adj = adj::UNASSIGNED;
        }
        Rank { in_use: client.stays_awake(), ..offer }
    }
}

/// Why a client is cached is its own affair.
fn passed_on(state: State) -> State {
    if state >= State::CachedActivity {
        State::CachedEmpty
    } else {
        state
    }
}

fn provider_offer(id: ProcessId, client: &Rank) -> Rank {
    let state = match client.state {
        State::Top => State::BoundTop,
        state => passed_on(state).max(State::BoundForegroundService),
    };
    Rank::new(
        client.adj.max(adj::FOREGROUND),
        state,
        client.group.min(SchedGroup::Default),
        Reason::Provider(id),
    )
}

impl Binding {
    fn has(&self, any_of: u64) -> bool {
        self.flags & any_of != 0
    }

    fn offer(&self, id: ProcessId, client: &Rank, heavy_host: bool) -> Rank {
        let mut offer = Rank::EMPTY;
        if !self.has(WAIVE_PRIORITY) {
            offer = Rank::new(
                self.adj(client),
                self.state(client),
                self.group(client),
                Reason::Service(id),
            );
            if self.has(ALLOW_OOM_MANAGEMENT) && (heavy_host || !self.active) {
                offer.adj = adj::UNASSIGNED;
                offer.state = if heavy_host { State::CachedEmpty } else { offer.state };
            } else if offer.adj == adj::PERSISTENT_SERVICE && client.adj < offer.adj {
                offer.raise(Rank::new(
                    offer.adj,
                    State::Persistent,
                    SchedGroup::Default,
                    offer.reason,
                ));
            }
        }
        if self.with_visible_activity {
            let group = match (self.has(NOT_FOREGROUND), self.has(IMPORTANT)) {
                (true, _) => SchedGroup::Background,
                (false, true) => SchedGroup::TopApp,
                (false, false) => SchedGroup::Default,
            };
            offer.raise(Rank::new(adj::FOREGROUND, State::CachedEmpty, group, Reason::Service(id)));
        }
        if self.client_has_activities || self.has(TREAT_LIKE_ACTIVITY) {
            let state = if self.client_has_activities {
                State::CachedActivityClient
            } else {
                State::CachedActivity
            };
            offer.raise(Rank::background(adj::UNASSIGNED, state, Reason::ClientActivity(id)));
        }
        offer
    }

    /// The client's adj, but no better than the flags allow.
    fn adj(&self, client: &Rank) -> i32 {
        let best = if self.has(ABOVE_CLIENT | IMPORTANT) {
            adj::PERSISTENT_SERVICE
        } else if self.has(NOT_PERCEPTIBLE) {
            adj::PERCEPTIBLE_LOW
        } else if self.has(ALMOST_PERCEPTIBLE) && self.has(NOT_FOREGROUND) {
            adj::PERCEPTIBLE_MEDIUM + 2
        } else if self.has(ALMOST_PERCEPTIBLE) {
            adj::PERCEPTIBLE + 1
        } else if self.has(NOT_VISIBLE) {
            adj::PERCEPTIBLE
        } else {
            adj::VISIBLE
        };
        client.adj.max(best)
    }

    fn state(&self, client: &Rank) -> State {
        match passed_on(client.state) {
            state if self.has(IMPORTANT_BACKGROUND) => state.max(State::ImportantBackground),
            state if self.has(NOT_FOREGROUND) => state.max(State::TransientBackground),
            State::Top => State::BoundTop,
            state if state > State::Top => state,
            _ if self.has(TREAT_LIKE_VISIBLE_FOREGROUND_SERVICE) => State::ForegroundService,
            _ if self.has(FOREGROUND_SERVICE | FOREGROUND_SERVICE_WHILE_AWAKE) => {
                State::BoundForegroundService
            }
            _ => State::ImportantForeground,
        }
    }

    fn group(&self, client: &Rank) -> SchedGroup {
        if self.has(SCHEDULE_LIKE_TOP_APP) && client.state < State::Top {
            SchedGroup::TopApp
        } else if self.has(NOT_FOREGROUND | IMPORTANT_BACKGROUND) {
            SchedGroup::Background
        } else if self.has(IMPORTANT) {
            client.group
        } else {
            client.group.min(SchedGroup::Default)
        }
    }
}
