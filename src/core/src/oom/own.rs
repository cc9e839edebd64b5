//! The oom adj and process state that a process has because of what runs in it.

use amsd_model::protocol::ProcessState as State;

use super::inputs::{Clock, Inputs};
use crate::effect::SchedGroup;
use crate::processes::{adj, ActivityImportance, AdjReason, OomState, ProcessKind, ProcessRecord};

/// The state of a process before its clients are counted.
pub(super) fn own_state(inputs: &Inputs, record: &ProcessRecord, clock: &mut Clock) -> OomState {
    if record.has_fixed_adj() {
        return fixed_state(inputs, record);
    }
    let Inputs { config, components, previous, .. } = inputs;
    let activities = record.oom.activities;
    let mut state = OomState::EMPTY;
    state.raise(state_of_work(inputs, record));
    state.raise(state_of_activities(record, components.activities.is_sleeping()));
    if activities.home {
        state.raise(OomState::background(adj::HOME, State::Home, AdjReason::Home));
    }
    if let Some((previous, since)) = *previous {
        if previous == record.id && activities.importance > ActivityImportance::None {
            let (adj, reason) = if clock.within(config.process_previous_time, since) {
                (adj::PREVIOUS, AdjReason::Previous)
            } else {
                (adj::CACHED_MIN, AdjReason::PreviousExpired)
            };
            state.raise(OomState::background(adj, State::LastActivity, reason));
        }
    }
    raise_for_services(&mut state, inputs, record, clock);
    if components.providers.is_answering_request(record.id) {
        state.raise(important_foreground(AdjReason::ProviderRequest));
    }
    if record.oom.provider_used.is_some_and(|at| clock.within(config.process_provider_time, at)) {
        let reason = AdjReason::RecentProvider;
        state.raise(OomState::background(adj::PREVIOUS, State::LastActivity, reason));
    }
    state
}

fn important_foreground(reason: AdjReason) -> OomState {
    OomState::new(adj::FOREGROUND, State::ImportantForeground, SchedGroup::Default, reason)
}

fn fixed_state(inputs: &Inputs, record: &ProcessRecord) -> OomState {
    let persistent = |adj| {
        if record.oom.activities.importance >= ActivityImportance::Visible {
            OomState::new(adj, State::PersistentUi, SchedGroup::TopApp, AdjReason::Fixed)
        } else {
            OomState::new(adj, State::Persistent, SchedGroup::Default, AdjReason::Fixed)
        }
    };
    let has_app_uid =
        || inputs.config.is_app_uid(record.uid) || inputs.config.is_isolated_uid(record.uid);
    match record.kind {
        ProcessKind::System => persistent(adj::SYSTEM),
        ProcessKind::App if record.attached => persistent(adj::PERSISTENT),
        ProcessKind::App => OomState::STARTING,
        // An app must not lift itself to the foreground through a child of its own.
        ProcessKind::Client if has_app_uid() => {
            OomState::background(adj::SERVICE, State::Service, AdjReason::External)
        }
        ProcessKind::Client => important_foreground(AdjReason::External),
    }
}

/// The first of the things that put a process in the foreground while they last.
fn state_of_work(inputs: &Inputs, record: &ProcessRecord) -> OomState {
    let components = &inputs.components;
    let group = |foreground| if foreground { SchedGroup::Default } else { SchedGroup::Background };
    let top = record.oom.activities.importance == ActivityImportance::Top;
    let (state, group, reason) = if top && !components.activities.is_sleeping() {
        (State::Top, SchedGroup::TopApp, AdjReason::TopActivity)
    } else if record.instrumentation.is_some() {
        (State::ForegroundService, SchedGroup::Default, AdjReason::Instrumentation)
    } else if let Some(foreground) = components.broadcasts.receiving_broadcast(record.id) {
        (State::Receiver, group(foreground), AdjReason::Broadcast)
    } else if let Some(foreground) = components.services.executing_service(record.id) {
        (State::Service, group(foreground), AdjReason::ExecutingService)
    } else {
        return OomState::EMPTY;
    };
    OomState::new(adj::FOREGROUND, state, group, reason)
}

fn raise_for_services(
    state: &mut OomState,
    inputs: &Inputs,
    record: &ProcessRecord,
    clock: &mut Clock,
) {
    let config = inputs.config;
    for service in inputs.components.services.hosted_by(record.id) {
        if service.foreground.is_some() {
            let left_top = record.oom.left_top;
            let (adj, reason) =
                if left_top.is_some_and(|at| clock.within(config.process_top_grace, at)) {
                    (adj::RECENT_FOREGROUND, AdjReason::ForegroundServiceAfterTop)
                } else {
                    (adj::PERCEPTIBLE, AdjReason::ForegroundService)
                };
            state.raise(OomState::new(adj, State::ForegroundService, SchedGroup::Default, reason));
        }
        if service.start_requested {
            let (adj, reason) = if record.has_shown_app_ui() {
                (adj::UNASSIGNED, AdjReason::StartedServiceAfterUi)
            } else if clock.within(config.process_service_time, service.last_activity) {
                (adj::SERVICE, AdjReason::StartedService)
            } else {
                (adj::UNASSIGNED, AdjReason::InactiveService)
            };
            state.raise(OomState::background(adj, State::Service, reason));
        }
    }
}

fn state_of_activities(record: &ProcessRecord, sleeping: bool) -> OomState {
    match record.oom.activities.importance {
        ActivityImportance::Top if sleeping => {
            OomState::background(adj::FOREGROUND, State::TopSleeping, AdjReason::TopSleeping)
        }
        ActivityImportance::Top | ActivityImportance::Visible => {
            OomState::new(adj::VISIBLE, State::Top, SchedGroup::Default, AdjReason::VisibleActivity)
        }
        ActivityImportance::Paused => OomState::new(
            adj::PERCEPTIBLE,
            State::Top,
            SchedGroup::Default,
            AdjReason::PausedActivity,
        ),
        ActivityImportance::Stopping => {
            OomState::background(adj::PERCEPTIBLE, State::LastActivity, AdjReason::StoppingActivity)
        }
        ActivityImportance::Finishing => {
            OomState::background(adj::PERCEPTIBLE, State::CachedEmpty, AdjReason::StoppingActivity)
        }
        ActivityImportance::Stopped => {
            OomState::background(adj::UNASSIGNED, State::CachedActivity, AdjReason::CachedActivity)
        }
        ActivityImportance::None if record.oom.activities.recent_task => {
            OomState::background(adj::UNASSIGNED, State::CachedRecent, AdjReason::RecentTask)
        }
        ActivityImportance::None => OomState::EMPTY,
    }
}
