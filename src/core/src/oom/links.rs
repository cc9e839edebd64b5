//! The oom adj and process state that a client passes on to the host of a service or a provider.

use amsd_model::protocol::bind_flags::*;
use amsd_model::protocol::ProcessState as State;
use amsd_model::ProcessId;

use super::inputs::{Clock, Inputs};
use crate::effect::SchedGroup;
use crate::processes::{adj, ActivityImportance, AdjReason, OomState, ProcessRecord};

/// One use of a host by a client, with all that decides what the host inherits, except for the
/// client's own state.
pub(super) struct Link {
    pub client: ProcessId,
    host_has_shown_ui: bool,
    kind: LinkKind,
}

enum LinkKind {
    Service(Binding),
    Provider,
}

struct Binding {
    flags: u64,
    /// The service has been used recently. Only ALLOW_OOM_MANAGEMENT makes that matter.
    active: bool,
    /// It was made by an activity that is visible, with ADJUST_WITH_ACTIVITY.
    with_visible_activity: bool,
    client_has_activities: bool,
}

/// Every use of `host` by another process.
pub(super) fn links_to(inputs: &Inputs, host: &ProcessRecord, clock: &mut Clock) -> Vec<Link> {
    if host.has_fixed_adj() {
        return Vec::new();
    }
    let Inputs { config, processes, components, .. } = inputs;
    let link = |client, kind| Link { client, host_has_shown_ui: host.has_shown_app_ui(), kind };
    let provider_clients = components.providers.clients_of(host.id);
    let mut links: Vec<_> =
        provider_clients.map(|client| link(client, LinkKind::Provider)).collect();
    for (service, connection) in components.services.connections_to(host.id) {
        let flags = connection.flags;
        let client = processes.get(connection.client);
        let binding = Binding {
            flags,
            active: flags & ALLOW_OOM_MANAGEMENT == 0
                || clock.within(config.process_service_time, service.last_activity),
            with_visible_activity: flags & ADJUST_WITH_ACTIVITY != 0
                && connection.activity.is_some_and(|id| components.activities.is_visible(id)),
            client_has_activities: client
                .is_some_and(|it| it.oom.activities.importance > ActivityImportance::None),
        };
        links.push(link(connection.client, LinkKind::Service(binding)));
    }
    links.retain(|link| link.client != host.id);
    links
}

impl Link {
    /// What the host inherits from a client in the state `client`.
    pub fn inherited(&self, client: &OomState) -> OomState {
        let mut inherited = match &self.kind {
            LinkKind::Service(binding) => {
                binding.inherited(self.client, client, self.host_has_shown_ui)
            }
            LinkKind::Provider => inherited_by_provider(self.client, client),
        };
        if self.host_has_shown_ui
            && client.adj > adj::PERCEPTIBLE
            && inherited.adj > adj::FOREGROUND
        {
            inherited.adj = adj::UNASSIGNED;
        }
        OomState { should_not_freeze: client.is_freeze_exempt(), ..inherited }
    }
}

/// The host of a cached client is only an empty cached process, whatever the client holds.
fn passed_on(state: State) -> State {
    if state >= State::CachedActivity {
        State::CachedEmpty
    } else {
        state
    }
}

fn inherited_by_provider(id: ProcessId, client: &OomState) -> OomState {
    let state = match client.state {
        State::Top => State::BoundTop,
        state => passed_on(state).max(State::BoundForegroundService),
    };
    OomState::new(
        client.adj.max(adj::FOREGROUND),
        state,
        client.group.min(SchedGroup::Default),
        AdjReason::Provider(id),
    )
}

impl Binding {
    fn has(&self, any_of: u64) -> bool {
        self.flags & any_of != 0
    }

    fn inherited(&self, id: ProcessId, client: &OomState, host_has_shown_ui: bool) -> OomState {
        let mut inherited = OomState::EMPTY;
        if !self.has(WAIVE_PRIORITY) {
            inherited = OomState::new(
                self.adj(client),
                self.state(client),
                self.group(client),
                AdjReason::Service(id),
            );
            if self.has(ALLOW_OOM_MANAGEMENT) && (host_has_shown_ui || !self.active) {
                inherited.adj = adj::UNASSIGNED;
                inherited.state =
                    if host_has_shown_ui { State::CachedEmpty } else { inherited.state };
            } else if inherited.adj == adj::PERSISTENT_SERVICE && client.adj < inherited.adj {
                inherited.raise(OomState::new(
                    inherited.adj,
                    State::Persistent,
                    SchedGroup::Default,
                    inherited.reason,
                ));
            }
        }
        if self.with_visible_activity {
            let group = match (self.has(NOT_FOREGROUND), self.has(IMPORTANT)) {
                (true, _) => SchedGroup::Background,
                (false, true) => SchedGroup::TopApp,
                (false, false) => SchedGroup::Default,
            };
            inherited.raise(OomState::new(
                adj::FOREGROUND,
                State::CachedEmpty,
                group,
                AdjReason::Service(id),
            ));
        }
        if self.client_has_activities || self.has(TREAT_LIKE_ACTIVITY) {
            let state = if self.client_has_activities {
                State::CachedActivityClient
            } else {
                State::CachedActivity
            };
            inherited.raise(OomState::background(
                adj::UNASSIGNED,
                state,
                AdjReason::ClientActivity(id),
            ));
        }
        inherited
    }

    /// The client's adj, but no better than the flags allow.
    fn adj(&self, client: &OomState) -> i32 {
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

    fn state(&self, client: &OomState) -> State {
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

    fn group(&self, client: &OomState) -> SchedGroup {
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
