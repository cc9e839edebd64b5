//! The calls that send broadcasts, register receivers and finish them.

use std::time::Duration;

use amsd_model::intent::{flags, ACTION_BOOT_COMPLETED, ACTION_PACKAGE_ADDED, EXTRA_UID};
use amsd_model::protocol::{receiver_flags, BroadcastRequest, BroadcastResult, Caller};
use amsd_model::text::Escaped;
use amsd_model::{
    permission, DeliveryId, Error, Intent, IntentFilter, ProcessId, ReceiverId, Result, WaitId,
    SYSTEM_UID,
};
use serde::{Deserialize, Serialize};

use super::protected::{enforce_unprotected, flags_of, is_protected};
use super::queue::BroadcastQueue;
use super::receivers::{held_bytes, BroadcastFilter, RegisteredReceivers};
use super::record::{
    action_of, size_of_result, BroadcastRecord, DeliveryStats, QueueKey, Recipient, Skip,
    LARGE_BYTES,
};
use super::skip_policy::BroadcastSkipPolicy;
use super::sticky::StickyBroadcasts;
use crate::context::Context;
use crate::effect::LogLevel;
use crate::env::{BroadcastTimer, Env, Quota, Subject};
use crate::exit_cause::PackageStop;

/// About what a recipient takes in memory while it waits.
const RECIPIENT_BYTES: usize = 64;
/// From this target SDK on, an app must say whether a receiver is exported.
const EXPORT_FLAG_SDK: u32 = 34;

/// Checks what apps ask for, and hands the broadcasts to the [`BroadcastQueue`].
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct BroadcastController {
    pub(super) receivers: RegisteredReceivers,
    pub(super) stickies: StickyBroadcasts,
    pub(super) queue: BroadcastQueue,
}

/// Sending.
impl BroadcastController {
    /// Sends a broadcast as `sender`. `result_to` is told when it has ended.
    pub fn broadcast_intent(
        &mut self,
        cx: &mut Context,
        sender: Caller,
        mut request: BroadcastRequest,
        result_to: Option<(ProcessId, WaitId)>,
    ) -> Result<()> {
        cx.env.enforce_not_isolated(sender, "broadcastIntent")?;
        enforce_unprotected(sender, &request.intent)?;
        if !sender.is_privileged() {
            request.intent.flags &= !flags::RECEIVER_FROM_SHELL;
        }
        let intent_bytes = cx.env.enforce_intent_size(&request.intent)?;
        let result_bytes = enforce_result_size(cx.env, &request.initial, intent_bytes)?;
        request.intent.flags |= flags::EXCLUDE_STOPPED_PACKAGES;
        let (recipients, stats) =
            BroadcastSkipPolicy(cx.packages).find_recipients(&self.receivers, sender, &request);
        let bytes = intent_bytes + result_bytes + recipients.len() * RECIPIENT_BYTES;
        if cx.env.enforce_quota(sender.uid, Quota::Broadcasts, bytes).is_err() {
            self.queue.skip_overdue(cx, sender.uid);
            self.run_queues(cx);
            cx.env.enforce_quota(sender.uid, Quota::Broadcasts, bytes)?;
        }
        check_grants(cx, sender, &request.intent, &recipients)?;
        if request.sticky {
            self.stickies.keep(cx, sender, &request)?;
        }
        warn_of_refusal(cx.env, sender, &request.intent, &stats);

        let charge = cx.env.quotas.charge(sender.uid, Quota::Broadcasts, bytes);
        let record = BroadcastRecord {
            ordered: request.ordered,
            large: intent_bytes + result_bytes > LARGE_BYTES,
            result: request.initial,
            result_to,
            stats,
            ..BroadcastRecord::new(cx.env.now, sender, request.intent.into(), recipients, charge)
        };
        self.queue.add(cx, record);
        self.run_queues(cx);
        Ok(())
    }

    pub fn send_boot_completed(&mut self, cx: &mut Context) {
        let receiver_permission = Some(permission::RECEIVE_BOOT_COMPLETED.to_owned());
        let request =
            BroadcastRequest { receiver_permission, ..Intent::new(ACTION_BOOT_COMPLETED).into() };
        self.send_from_system(cx, request);
    }

    /// Sends a broadcast such as PACKAGE_ADDED, with the flags that go with it.
    ///
    /// No limit applies to the system, and a receiver that may not have it is not logged.
    pub fn send_from_system(&mut self, cx: &mut Context, mut request: BroadcastRequest) {
        let action_flags = request.intent.action.as_deref().and_then(flags_of).unwrap_or(0);
        request.intent.flags |= flags::EXCLUDE_STOPPED_PACKAGES | action_flags;
        let (mut recipients, stats) = BroadcastSkipPolicy(cx.packages).find_recipients(
            &self.receivers,
            Caller::SYSTEM,
            &request,
        );
        if request.intent.action.as_deref() == Some(ACTION_PACKAGE_ADDED) {
            // Otherwise any package could have itself started just by being installed.
            let added = request.intent.extras.get_int(EXTRA_UID);
            recipients.retain(
                |it| !matches!(it.queue, QueueKey::App(uid, _) if Some(uid as i32) == added),
            );
        }
        let charge = cx.env.quotas.charge(SYSTEM_UID, Quota::Broadcasts, 0);
        let record = BroadcastRecord::new(
            cx.env.now,
            Caller::SYSTEM,
            request.intent.into(),
            recipients,
            charge,
        );
        self.queue.add(cx, BroadcastRecord { stats, ..record });
        self.run_queues(cx);
    }

    pub fn remove_sticky_broadcast(
        &mut self,
        cx: &mut Context,
        caller: Caller,
        intent: &Intent,
    ) -> Result<()> {
        cx.enforce_permission(caller, permission::BROADCAST_STICKY, "removeStickyBroadcast")?;
        enforce_unprotected(caller, intent)?;
        self.stickies.remove(&mut cx.env.quotas, intent);
        Ok(())
    }
}

/// Receiving.
impl BroadcastController {
    pub fn register_receiver(
        &mut self,
        cx: &mut Context,
        caller: Caller,
        receiver: Option<ReceiverId>,
        filter: IntentFilter,
        permission: Option<String>,
        flags: u32,
    ) -> Result<Option<Intent>> {
        cx.env.enforce_not_isolated(caller, "registerReceiver")?;
        filter.validate().map_err(Error::illegal_argument)?;
        let policy = BroadcastSkipPolicy(cx.packages);
        let stickies_for = |exported| {
            self.stickies.matching(policy, caller.uid, &filter, exported, permission.as_deref())
        };
        let Some(receiver) = receiver else {
            let stickies = stickies_for(flags & receiver_flags::NOT_EXPORTED == 0);
            return Ok(stickies.first().map(|sticky| Intent::clone(&sticky.intent)));
        };
        let record = cx.processes.calling_record(caller)?;
        let (process, queue) = (record.id, QueueKey::of(record));
        let exported = is_exported(cx, caller, &filter, flags)?;
        let stickies = stickies_for(exported);
        let first = stickies.first().map(|sticky| Intent::clone(&sticky.intent));
        if self.receivers.has_filter(process, receiver, &filter) {
            return Ok(first);
        }

        let bytes = held_bytes(&filter) + permission.as_ref().map_or(0, String::len);
        cx.env.enforce_quota(caller.uid, Quota::Receivers, bytes)?;
        if !stickies.is_empty() {
            cx.env.enforce_quota(caller.uid, Quota::Broadcasts, 0)?;
        }
        let charge = cx.env.quotas.charge(caller.uid, Quota::Receivers, bytes);
        let registration = BroadcastFilter {
            process,
            receiver,
            owner: caller,
            queue,
            filter,
            permission,
            exported,
            charge,
        };
        let recipient = registration.recipient();
        self.receivers.insert(registration);
        for sticky in stickies {
            // The new receiver pays for these deliveries, not the sender.
            let charge = cx.env.quotas.charge(caller.uid, Quota::Broadcasts, 0);
            let (intent, recipients) = (sticky.intent.clone(), vec![recipient.clone()]);
            let record =
                BroadcastRecord::new(cx.env.now, sticky.sender, intent, recipients, charge);
            self.queue.add(cx, BroadcastRecord { initial_sticky: true, ..record });
        }
        self.run_queues(cx);
        Ok(first)
    }

    pub fn unregister_receiver(
        &mut self,
        cx: &mut Context,
        caller: Caller,
        receiver: ReceiverId,
    ) -> Result<bool> {
        let process = cx.processes.calling_process(caller)?;
        Ok(self.receivers.remove(&mut cx.env.quotas, process, receiver))
    }

    pub fn finish_receiver(
        &mut self,
        cx: &mut Context,
        caller: Caller,
        delivery: DeliveryId,
        result: BroadcastResult,
        abort: bool,
    ) -> Result<()> {
        let process = cx.processes.calling_process(caller)?;
        let active = self.queue.active.get(&process).filter(|it| it.delivery == Some(delivery));
        let Some(item) = active.map(|active| &active.item) else { return Ok(()) };
        let Some(record) = self.queue.records.get_mut(&item.broadcast) else { return Ok(()) };
        // If the result is refused, the broadcast moves on with the one that it had.
        let accepted = if record.ordered { replace_result(cx.env, record, result) } else { Ok(()) };
        if abort && record.ordered && !record.intent.has_flags(flags::RECEIVER_NO_ABORT) {
            record.skip_waiting(Skip::Aborted, |_| true);
        } else if abort {
            let (receiver, action) = (&item.receiver, Escaped(&record.action));
            let text = format!("{receiver} tried to abort {action}, which cannot be aborted");
            cx.env.log(LogLevel::Error, text);
        }
        let subject = Subject::Broadcast(record.action.clone());
        cx.env.trace(Some(process), subject, item.broadcast, "finish", 0);
        self.queue.end_active(cx, process, None);
        self.run_queues(cx);
        accepted
    }
}

/// What the layers above read, and what happens elsewhere.
impl BroadcastController {
    /// If `process` runs a receiver, or is started for one: whether the broadcast is foreground.
    pub fn receiving_broadcast(&self, process: ProcessId) -> Option<bool> {
        self.queue.active.get(&process).map(|active| active.urgent)
    }

    pub fn is_idle(&self) -> bool {
        self.queue.records.is_empty()
    }

    /// Moves every queue that can move.
    pub fn run_queues(&mut self, cx: &mut Context) {
        self.queue.run(cx, &self.receivers);
    }

    pub fn on_process_attached(&mut self, cx: &mut Context, process: ProcessId) {
        self.queue.on_process_attached(cx, process);
        self.run_queues(cx);
    }

    pub fn on_process_died(&mut self, cx: &mut Context, process: ProcessId) {
        self.receivers.remove_all_of(&mut cx.env.quotas, process);
        self.queue.end_active(cx, process, Some(Skip::Died));
        self.run_queues(cx);
    }

    /// Called before the package's processes are killed. Nothing under way may start them again.
    pub fn on_package_stopped(&mut self, cx: &mut Context, package: &str, why: PackageStop) {
        self.queue.skip_package(cx, package);
        if why == PackageStop::Uninstalled {
            // Its uid may go to another package, which must not inherit its broadcasts.
            let uid = cx.packages.uid_of(package);
            if let Some(uid) = uid.filter(|uid| cx.packages.of_uid(*uid).count() == 1) {
                self.stickies.remove_sent_by(&mut cx.env.quotas, uid);
            }
        }
        self.run_queues(cx);
    }

    /// Posts an ANR. The caller runs the queues only after that has been handled, so that the next
    /// item does not go to a process that is about to be killed.
    pub fn on_timer(&mut self, cx: &mut Context, timer: BroadcastTimer, began: Duration) {
        let BroadcastTimer::Receiver(process) = timer;
        self.queue.receiver_timed_out(cx, process, began);
    }
}

/// Refuses a sender that may not grant what the intent would, so that it learns of it.
fn check_grants(
    cx: &Context,
    sender: Caller,
    intent: &Intent,
    recipients: &[Recipient],
) -> Result<()> {
    if intent.flags & flags::GRANT_MASK != 0 {
        for package in recipients.iter().filter_map(|it| it.queue.package(cx.packages)) {
            cx.check_intent_grants(sender, package, intent)?;
        }
    }
    Ok(())
}

fn warn_of_refusal(env: &mut Env, sender: Caller, intent: &Intent, stats: &DeliveryStats) {
    let Some((receiver, why)) = &stats.first_skipped else { return };
    if why.is_refusal() {
        let (action, uid, count) = (Escaped(action_of(intent)), sender.uid, stats.skipped);
        let text = format!(
            "Broadcast {action} from uid {uid} skips {receiver}: {why} ({count} skipped in all)"
        );
        env.log(LogLevel::Warn, text);
    }
}

/// The size of a result, unless it would not fit a delivery beside an intent of `intent_bytes`.
fn enforce_result_size(env: &Env, result: &BroadcastResult, intent_bytes: usize) -> Result<usize> {
    let bytes = size_of_result(result);
    env.enforce_size(
        "the broadcast with its result",
        intent_bytes + bytes,
        result.extras.as_ref(),
    )?;
    Ok(bytes)
}

/// Keeps what a receiver of an ordered broadcast has left, at the sender's cost.
fn replace_result(
    env: &mut Env,
    record: &mut BroadcastRecord,
    result: BroadcastResult,
) -> Result<()> {
    let result_bytes = enforce_result_size(env, &result, record.intent.wire_size())?;
    let uid = record.charge.uid;
    let bytes = record.charge.bytes - size_of_result(&record.result) + result_bytes;
    env.quotas.enforce(&env.config, Some(&record.charge), uid, Quota::Broadcasts, bytes)?;
    record.result = result;
    let charge = env.quotas.charge(uid, Quota::Broadcasts, bytes);
    env.quotas.refund(std::mem::replace(&mut record.charge, charge));
    Ok(())
}

fn is_exported(cx: &Context, caller: Caller, filter: &IntentFilter, flags: u32) -> Result<bool> {
    let exported = flags & receiver_flags::EXPORTED != 0;
    let not_exported = flags & receiver_flags::NOT_EXPORTED != 0;
    if exported && not_exported {
        let cause = "a receiver cannot be both RECEIVER_EXPORTED and RECEIVER_NOT_EXPORTED";
        return Err(Error::illegal_argument(cause));
    }
    let must_say = || {
        !caller.is_privileged()
            && cx.packages.target_sdk_of(caller.uid) >= EXPORT_FLAG_SDK
            && !filter.actions.iter().all(|action| is_protected(action))
    };
    if !exported && !not_exported && must_say() {
        return Err(Error::security(format!(
            "uid {} must give RECEIVER_EXPORTED or RECEIVER_NOT_EXPORTED for a receiver of \
             broadcasts that apps can send",
            caller.uid
        )));
    }
    Ok(!not_exported)
}
