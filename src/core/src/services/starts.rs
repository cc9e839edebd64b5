//! The starts that one service has yet to be sent, or to finish.

use std::time::Duration;

use amsd_model::protocol::{start_flags, ServiceMessage, StartMode};
use amsd_model::Intent;

use super::executing::{Callback, ExecutingServices};
use super::record::{AfterDeath, ServiceRecord, ServiceState};
use crate::context::Context;
use crate::effect::LogLevel;
use crate::env::{Env, ServiceTimer};
use crate::uri_grants::GrantOwner;

/// A start is abandoned once it has been sent this often without an answer.
const MAX_DELIVERIES: u32 = 3;
/// A start is abandoned once it has been answered this often, but never finished.
const MAX_COMPLETIONS: u32 = 6;

/// A sticky service that is created again is started again, with no intent if there is none.
pub(super) fn send_after_create(
    cx: &mut Context,
    executing: &mut ExecutingServices,
    record: &mut ServiceRecord,
) {
    let is_sticky = record.start_requested && record.after_death == AfterDeath::CreateAndStart;
    if is_sticky && record.pending.is_empty() {
        let start_id = record.next_start_id();
        send(cx, executing, record, start_id, 0, None);
    }
    send_pending(cx, executing, record);
}

pub(super) fn send_pending(
    cx: &mut Context,
    executing: &mut ExecutingServices,
    record: &mut ServiceRecord,
) {
    let ServiceState::Running(_) = record.state else { return };
    while let Some(mut start) = record.pending.pop_front() {
        let retry = if start.deliveries > 0 { start_flags::RETRY } else { 0 };
        let redelivery = if start.completions > 0 { start_flags::REDELIVERY } else { 0 };
        let (start_id, intent) = (start.id, start.intent.clone());
        cx.grant_uris(
            std::mem::take(&mut start.grants),
            GrantOwner::ServiceStart(record.id, start_id),
        );
        start.deliveries += 1;
        start.sent = cx.env.now;
        record.delivered.push_back(start);
        send(cx, executing, record, start_id, retry | redelivery, Some(intent));
    }
}

fn send(
    cx: &mut Context,
    executing: &mut ExecutingServices,
    record: &ServiceRecord,
    start_id: i32,
    flags: u32,
    intent: Option<Intent>,
) {
    // The time for startForeground runs from when the service is first sent a start.
    let (service, foreground) = (record.id, record.fg_required);
    let timer = ServiceTimer::StartForeground(service);
    if foreground && !cx.env.is_timer_set(timer) {
        cx.env.set_timeout(timer, cx.env.config.timeout_start_foreground);
    }
    let message = ServiceMessage::Start { service, start_id, flags, intent, foreground };
    executing.call(cx, record, Callback::Start(start_id), message);
}

/// onStartCommand has returned `mode`.
pub(super) fn answered(env: &mut Env, record: &mut ServiceRecord, start_id: i32, mode: StartMode) {
    record.after_death = match mode {
        StartMode::StickyCompatibility => AfterDeath::Create,
        StartMode::Sticky => AfterDeath::CreateAndStart,
        StartMode::NotSticky | StartMode::RedeliverIntent => AfterDeath::Stop,
    };
    let Ok(at) = record.delivered.binary_search_by_key(&start_id, |start| start.id) else { return };
    if mode == StartMode::RedeliverIntent {
        let start = &mut record.delivered[at];
        start.deliveries = 0;
        start.completions += 1;
    } else if let Some(start) = record.delivered.remove(at) {
        env.quotas.refund(start.charge);
    }
}

/// The service is done with the starts up to `start_id`.
pub(super) fn finish_up_to(cx: &mut Context, record: &mut ServiceRecord, start_id: i32) {
    let count = record.delivered.iter().take_while(|start| start.id <= start_id).count();
    for start in record.delivered.drain(..count) {
        cx.env.quotas.refund(start.charge);
    }
    cx.uri_grants.release_starts(record.id, start_id);
}

/// The service is no longer started.
pub(super) fn clear(cx: &mut Context, record: &mut ServiceRecord) {
    record.start_requested = false;
    record.after_death = AfterDeath::Create;
    // A service that never saw its start cannot be blamed for not entering the foreground.
    if !matches!(record.state, ServiceState::Running(_)) {
        record.fg_required = false;
    }
    for start in record.pending.drain(..).chain(record.delivered.drain(..)) {
        cx.env.quotas.refund(start.charge);
    }
    if let Some(host) = record.host() {
        cx.processes.enqueue_oom_adj_update(host);
    }
    cx.uri_grants.release_starts(record.id, i32::MAX);
}

/// Queues the unfinished starts again after a death, and stops a service that has no reason left to
/// be started. Returns how long the oldest of them had been under way.
pub(super) fn requeue(cx: &mut Context, record: &mut ServiceRecord) -> Duration {
    let (mut longest, mut abandoned) = (Duration::ZERO, false);
    while let Some(start) = record.delivered.pop_back() {
        if start.deliveries < MAX_DELIVERIES && start.completions < MAX_COMPLETIONS {
            longest = longest.max(cx.env.now.saturating_sub(start.sent));
            record.pending.push_front(start);
        } else {
            abandoned = true;
            cx.env.quotas.refund(start.charge);
        }
    }
    if record.pending.is_empty() {
        record.fg_required = false;
        if abandoned || record.after_death == AfterDeath::Stop {
            clear(cx, record);
        }
    }
    if abandoned {
        let name = record.info.name.short();
        let text = format!("Giving up a start of service {name}: its process keeps dying");
        cx.env.log(LogLevel::Warn, text);
    }
    longest
}
