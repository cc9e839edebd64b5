//! A broadcast from its sender to its end.

use std::sync::Arc;

use amsd_model::intent::flags;
use amsd_model::protocol::{BroadcastMessage, BroadcastRequest, BroadcastResult, Caller};
use amsd_model::text::{truncated, Escaped};
use amsd_model::{BroadcastId, Error, Intent, ProcessId, Result, Uid, WaitId};

use super::recipients::Skip;
use super::system::is_protected;
use super::{BroadcastRecord, Host, Recipient, Summary, Tally};
use crate::history::Subject;
use crate::quota::Held;
use crate::{Core, LogLevel};

/// How many finished broadcasts a dump can show.
const SUMMARIES: usize = 50;
/// About what a recipient takes in memory while it waits.
const RECIPIENT_BYTES: usize = 64;
/// Above this size, a process is sent one copy of a broadcast at a time.
const BULKY_BYTES: usize = 16 * 1024;

impl Core {
    /// Sends a broadcast, without waiting for any receiver.
    pub fn broadcast_intent(&mut self, caller: Caller, request: BroadcastRequest) -> Result<()> {
        let result_to = request.result_to.map(|wait| Ok((self.calling_process(caller)?, wait)));
        self.broadcast_as(caller, request, result_to.transpose()?)
    }

    /// As [`broadcast_intent`](Self::broadcast_intent), with the final receiver in any process.
    pub(crate) fn broadcast_as(
        &mut self,
        sender: Caller,
        mut request: BroadcastRequest,
        result_to: Option<(ProcessId, WaitId)>,
    ) -> Result<()> {
        self.enforce_not_isolated(sender, "broadcastIntent")?;
        if !sender.is_privileged() {
            request.intent.flags &= !flags::RECEIVER_FROM_SHELL;
            enforce_unprotected(sender, &request.intent)?;
        }
        let intent_bytes = self.enforce_intent_size(&request.intent)?;
        let result_bytes = self.enforce_result_size(&request.initial, intent_bytes)?;
        request.intent.flags |= flags::EXCLUDE_STOPPED_PACKAGES;
        let (recipients, tally) = self.find_recipients(sender, &request);
        let bytes = intent_bytes + result_bytes + recipients.len() * RECIPIENT_BYTES;
        self.enforce_quota(sender.uid, Held::Broadcasts, bytes).or_else(|_| {
            self.drop_overdue_items(sender.uid);
            self.enforce_quota(sender.uid, Held::Broadcasts, bytes)
        })?;
        self.check_broadcast_grants(sender, &request.intent, &recipients)?;
        if request.sticky {
            self.keep_sticky(sender, &request)?;
        }
        if let Some((receiver, why)) =
            tally.first_skipped.as_ref().filter(|(_, why)| why.is_refusal())
        {
            let (action, uid, count) =
                (Escaped(action_of(&request.intent)), sender.uid, tally.skipped);
            let text = format!("Broadcast {action} from uid {uid} skips {receiver}: {why} ({count} skipped in all)");
            self.log(LogLevel::Warn, text);
        }
        let record = BroadcastRecord {
            ordered: request.ordered,
            bulky: intent_bytes + result_bytes > BULKY_BYTES,
            result: request.initial,
            result_to,
            tally,
            ..self.new_broadcast(sender, request.intent.into(), recipients, sender.uid, bytes)
        };
        self.begin_broadcast(record);
        self.run_queues();
        Ok(())
    }

    /// Refuses a sender that may not grant what the intent would, so that it learns of it.
    fn check_broadcast_grants(
        &self,
        sender: Caller,
        intent: &Intent,
        recipients: &[Recipient],
    ) -> Result<()> {
        if intent.flags & flags::GRANT_MASK != 0 {
            for package in
                recipients.iter().filter_map(|recipient| self.package_of_host(&recipient.host))
            {
                self.check_intent_grants(sender, package, intent)?;
            }
        }
        Ok(())
    }

    pub(super) fn package_of_host(&self, host: &Host) -> Option<&str> {
        let Host::App(uid, _) = host else { return None };
        self.packages_of_uid(*uid).next().map(|package| &*package.info.name)
    }

    /// The size of a result, unless it would not fit a delivery beside an intent of `intent_bytes`.
    fn enforce_result_size(&self, result: &BroadcastResult, intent_bytes: usize) -> Result<usize> {
        let bytes = size_of_result(result);
        self.enforce_size(
            "the broadcast with its result",
            intent_bytes + bytes,
            result.extras.as_ref(),
        )?;
        Ok(bytes)
    }

    /// Keeps what a receiver of an ordered broadcast has left, at the sender's cost.
    pub(super) fn replace_result(
        &mut self,
        broadcast: BroadcastId,
        result: BroadcastResult,
    ) -> Result<()> {
        let Some(record) = self.broadcasts.records.get(&broadcast) else { return Ok(()) };
        let result_bytes = self.enforce_result_size(&result, record.intent.wire_size())?;
        let (uid, bytes) = (
            record.charge.uid,
            record.charge.bytes - size_of_result(&record.result) + result_bytes,
        );
        self.enforce_quota_in_place_of(Some(&record.charge), uid, Held::Broadcasts, bytes)?;
        if let Some(record) = self.broadcasts.records.get_mut(&broadcast) {
            record.result = result;
            let charge = self.quotas.charge(uid, Held::Broadcasts, bytes);
            self.quotas.refund(std::mem::replace(&mut record.charge, charge));
        }
        Ok(())
    }

    /// A normal broadcast, for which `payer` is charged `bytes`.
    pub(super) fn new_broadcast(
        &mut self,
        sender: Caller,
        intent: Arc<Intent>,
        recipients: Vec<Recipient>,
        payer: Uid,
        bytes: usize,
    ) -> BroadcastRecord {
        BroadcastRecord {
            action: action_of(&intent).into(),
            bulky: intent.wire_size() > BULKY_BYTES,
            intent,
            sender,
            ordered: false,
            initial_sticky: false,
            result: BroadcastResult::default(),
            result_to: None,
            waiting: recipients.into(),
            outstanding: 0,
            sent: self.now,
            tally: Tally::default(),
            charge: self.quotas.charge(payer, Held::Broadcasts, bytes),
        }
    }

    /// Enters a broadcast. The caller then runs the queues.
    pub(super) fn begin_broadcast(&mut self, record: BroadcastRecord) {
        let broadcast = self.broadcasts.ids.next();
        let subject = Subject::Broadcast(record.action.clone());
        self.record(None, subject, broadcast, "enqueue", record.waiting.len() as i64);
        self.broadcasts.records.insert(broadcast, record);
        self.advance_broadcast(broadcast);
    }

    /// Queues the recipients whose turn has come, or ends the broadcast if none is left.
    pub(super) fn advance_broadcast(&mut self, broadcast: BroadcastId) {
        while let Some(record) = self.broadcasts.records.get_mut(&broadcast) {
            if record.ordered && record.outstanding > 0 {
                return;
            }
            match record.waiting.pop_front() {
                Some(recipient) => self.enqueue(broadcast, recipient),
                None if record.outstanding == 0 => return self.end_broadcast(broadcast),
                None => return,
            }
        }
    }

    /// Drops the recipients that an ordered broadcast has yet to reach.
    pub(super) fn abort_broadcast(&mut self, broadcast: BroadcastId) {
        let Some(record) = self.broadcasts.records.get_mut(&broadcast) else { return };
        for Recipient { receiver, .. } in record.waiting.drain(..) {
            record.tally.skip(receiver, Skip::Aborted);
        }
    }

    fn end_broadcast(&mut self, id: BroadcastId) {
        let Some(record) = self.broadcasts.records.remove(&id) else { return };
        let BroadcastRecord {
            action, sender, ordered, result, result_to, sent, tally, charge, ..
        } = record;
        self.quotas.refund(charge);
        if let Some((process, wait)) = result_to {
            self.send(process, BroadcastMessage::Finished { wait, result });
        }
        self.record(None, Subject::Broadcast(action.clone()), id, "done", tally.delivered as i64);
        let finished = &mut self.broadcasts.finished;
        if finished.len() == SUMMARIES {
            finished.pop_front();
        }
        finished.push_back(Summary {
            id,
            action,
            sender: sender.uid,
            ordered,
            took: self.now - sent,
            tally,
        });
    }
}

fn size_of_result(result: &BroadcastResult) -> usize {
    let data = result.data.as_ref().map_or(0, |data| 2 * data.len());
    data + result.extras.as_ref().map_or(0, |extras| extras.wire_size())
}

fn action_of(intent: &Intent) -> &str {
    truncated(intent.action.as_deref().unwrap_or("(no action)"), 200)
}

pub(super) fn enforce_unprotected(sender: Caller, intent: &Intent) -> Result<()> {
    // A selector decides who gets the broadcast, so it may not name such an action either.
    let actions =
        [intent.action.as_deref(), intent.selector.as_ref().and_then(|it| it.action.as_deref())];
    match actions.into_iter().flatten().find(|action| is_protected(action)) {
        Some(action) => Err(Error::security(format!(
            "Permission Denial: not allowed to send broadcast {action} from pid={}, uid={}",
            sender.pid, sender.uid
        ))),
        None => Ok(()),
    }
}
