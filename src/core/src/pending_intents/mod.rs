//! Intents that another app may send as their creator.

mod dump;
mod fill_in;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;

use amsd_model::protocol::pending_flags::*;
use amsd_model::protocol::*;
use amsd_model::text::Escaped;
use amsd_model::{Error, FilterKey, Intent, PendingIntentToken, Result, Uid, WaitId};
use serde::{Deserialize, Serialize};

use crate::processes::{PackageStop, ProcessKind};
use crate::quota::{Charge, Held};
use crate::Core;

/// From this target SDK on, an app must say whether a pending intent is mutable.
const MUTABILITY_FLAG_SDK: u32 = 31;
/// From this target SDK on, a mutable pending intent must name its target.
const EXPLICIT_MUTABLE_SDK: u32 = 34;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct PendingIntents {
    records: BTreeMap<PendingIntentToken, PendingIntentRecord>,
    by_key: BTreeMap<Key, PendingIntentToken>,
    last_serial: u64,
}

/// What makes two requests name the same pending intent.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Key {
    uid: Uid,
    kind: PendingIntentKind,
    request_code: i32,
    flags: u32,
    intent: FilterKey,
}

#[derive(Clone, Serialize, Deserialize)]
struct PendingIntentRecord {
    /// Stands for the token in dumps, which must not give that away.
    serial: u64,
    creator: Caller,
    package: Option<Arc<str>>,
    request: PendingIntentRequest,
    charge: Charge,
}

impl Key {
    fn new(uid: Uid, request: &PendingIntentRequest) -> Self {
        let PendingIntentRequest { kind, request_code, flags, .. } = *request;
        let flags = flags & !(NO_CREATE | CANCEL_CURRENT | UPDATE_CURRENT);
        Self { uid, kind, request_code, flags, intent: request.intent.filter_key() }
    }
}

impl PendingIntents {
    pub(crate) fn charges(&self) -> impl Iterator<Item = &Charge> {
        self.records.values().map(|record| &record.charge)
    }
}

impl Core {
    /// Finds or makes a pending intent of the caller's. A new one is named by `fresh`, a random number.
    pub fn get_pending_intent(
        &mut self,
        caller: Caller,
        mut request: PendingIntentRequest,
        fresh: u128,
    ) -> Result<Option<PendingIntentToken>> {
        self.enforce_not_isolated(caller, "getPendingIntent")?;
        self.check_mutability(caller, &request)?;
        let key = Key::new(caller.uid, &request);
        let has = |flag| request.flags & flag != 0;
        let current = self.pending_intents.by_key.get(&key).copied();
        let token = match current {
            Some(token) if has(CANCEL_CURRENT) && has(NO_CREATE) => {
                self.remove_pending_intent(token);
                return Ok(None);
            }
            Some(_) if has(CANCEL_CURRENT) => PendingIntentToken(fresh),
            Some(token) if has(UPDATE_CURRENT) => token,
            Some(token) => return Ok(Some(token)),
            None if has(NO_CREATE) => return Ok(None),
            None => PendingIntentToken(fresh),
        };
        // The key holds a second copy of all but the extras.
        let bytes = 2 * self.enforce_intent_size(&request.intent)?
            + request.resolved_type.as_ref().map_or(0, String::len);
        let older = current.and_then(|token| self.pending_intents.records.get(&token));
        self.enforce_quota_in_place_of(
            older.map(|it| &it.charge),
            caller.uid,
            Held::PendingIntents,
            bytes,
        )?;
        if let Some(older) = older.filter(|_| current == Some(token)) {
            let extras = std::mem::take(&mut request.intent.extras);
            request.intent = Intent { extras, ..older.request.intent.clone() };
        }
        if let Some(current) = current {
            self.remove_pending_intent(current);
        }

        let process = self.process_of(caller).and_then(|process| self.process(process));
        let package =
            process.filter(|it| it.kind != ProcessKind::Client).map(|it| it.package.clone());
        let charge = self.quotas.charge(caller.uid, Held::PendingIntents, bytes);
        let PendingIntents { records, by_key, last_serial } = &mut self.pending_intents;
        *last_serial += 1;
        let creator = Caller { pid: 0, ..caller };
        records.insert(
            token,
            PendingIntentRecord { serial: *last_serial, creator, package, request, charge },
        );
        by_key.insert(key, token);
        Ok(Some(token))
    }

    fn check_mutability(&self, caller: Caller, request: &PendingIntentRequest) -> Result<()> {
        let has = |flag| request.flags & flag != 0;
        let sdk = self.target_sdk_of(caller.uid);
        let implicit = request.intent.component.is_none() && request.intent.package.is_none();
        let fault = match (has(IMMUTABLE), has(MUTABLE)) {
            (true, true) => "cannot have both FLAG_IMMUTABLE and FLAG_MUTABLE",
            (false, false) if sdk >= MUTABILITY_FLAG_SDK => "needs FLAG_IMMUTABLE or FLAG_MUTABLE",
            (_, true)
                if implicit
                    && sdk >= EXPLICIT_MUTABLE_SDK
                    && !has(NO_CREATE | ALLOW_UNSAFE_IMPLICIT_INTENT) =>
            {
                "with FLAG_MUTABLE needs an intent that names a component or a package"
            }
            _ => return Ok(()),
        };
        Err(Error::illegal_argument(format!("a pending intent {fault}")))
    }

    /// Sends a pending intent with the identity of its creator, and `fill_in` as far as that allows.
    ///
    /// `result_to` asks for [`BroadcastMessage::Finished`]. A broadcast is then ordered, and its
    /// result begins with `code`.
    pub fn send_pending_intent(
        &mut self,
        caller: Caller,
        token: PendingIntentToken,
        code: i32,
        fill_in: Option<Intent>,
        result_to: Option<WaitId>,
    ) -> Result<()> {
        let result_to =
            result_to.map(|wait| Ok((self.calling_process(caller)?, wait))).transpose()?;
        let canceled = || Error::illegal_state("the pending intent has been canceled");
        let record = self.pending_intents.records.get(&token).ok_or_else(canceled)?;
        let (creator, request) = (record.creator, record.request.clone());
        let PendingIntentRequest { kind, mut intent, mut resolved_type, flags, .. } = request;
        if let Some(fill_in) = fill_in.filter(|_| flags & IMMUTABLE == 0) {
            let data = intent.data.clone();
            fill_in::apply(&mut intent, fill_in, flags);
            resolved_type = resolved_type.filter(|_| intent.data == data);
        }

        let result = BroadcastResult { code, ..BroadcastResult::default() };
        if kind == PendingIntentKind::Broadcast {
            let request = BroadcastRequest {
                resolved_type,
                ordered: result_to.is_some(),
                initial: result,
                ..intent.into()
            };
            self.broadcast_as(creator, request, result_to)?;
        } else {
            self.start_as(creator, kind, intent, resolved_type)?;
            if let Some((process, wait)) = result_to {
                self.send(process, BroadcastMessage::Finished { wait, result });
            }
        }
        if flags & ONE_SHOT != 0 {
            self.remove_pending_intent(token);
        }
        Ok(())
    }

    fn start_as(
        &mut self,
        creator: Caller,
        kind: PendingIntentKind,
        intent: Intent,
        resolved_type: Option<String>,
    ) -> Result<()> {
        let found = if kind == PendingIntentKind::Activity {
            let request = StartRequest { resolved_type, ..StartRequest::new(intent) };
            !self.start_activity(creator, request)?.code.is_error()
        } else {
            let foreground = kind == PendingIntentKind::ForegroundService;
            self.start_service(creator, intent, resolved_type, foreground)?.is_some()
        };
        found.then_some(()).ok_or_else(|| {
            Error::illegal_state("the pending intent names nothing that can be started")
        })
    }

    /// Ends a pending intent that the caller's uid has made.
    pub fn cancel_pending_intent(
        &mut self,
        caller: Caller,
        token: PendingIntentToken,
    ) -> Result<()> {
        let creator = self.pending_intents.records.get(&token).map(|record| record.creator.uid);
        if let Some(creator) = creator.filter(|uid| *uid != caller.uid && !caller.is_privileged()) {
            return Err(Error::security(format!(
                "Permission Denial: cancelPendingIntent from pid={}, uid={} is not allowed to cancel one of uid {creator}",
                caller.pid, caller.uid
            )));
        }
        self.remove_pending_intent(token);
        Ok(())
    }

    /// Describes a pending intent to whoever holds it, unless it has been canceled.
    pub fn get_pending_intent_info(
        &self,
        _: Caller,
        token: PendingIntentToken,
    ) -> Result<Option<PendingIntentInfo>> {
        Ok(self.pending_intents.records.get(&token).map(|record| PendingIntentInfo {
            kind: record.request.kind,
            creator_uid: record.creator.uid,
            creator_package: record.package.as_deref().map(str::to_owned),
            immutable: record.request.flags & IMMUTABLE != 0,
        }))
    }

    fn remove_pending_intent(&mut self, token: PendingIntentToken) {
        if let Some(record) = self.pending_intents.records.remove(&token) {
            self.pending_intents.by_key.remove(&Key::new(record.creator.uid, &record.request));
            self.quotas.refund(record.charge);
        }
    }
}

/// The hooks that the rest of the core calls.
impl Core {
    /// Pending intents outlive their creator's processes and its updates, but not its data.
    pub(crate) fn pending_intents_on_package_stop(&mut self, package: &str, why: PackageStop) {
        if !matches!(why, PackageStop::Uninstalled | PackageStop::DataCleared) {
            return;
        }
        let uid = self.package_uid(package);
        let made_by_it = |record: &PendingIntentRecord| {
            Some(record.creator.uid) == uid
                && record.package.as_deref().is_none_or(|name| name == package)
        };
        let ended = self.pending_intents.records.iter().filter(|(_, record)| made_by_it(record));
        for token in ended.map(|(token, _)| *token).collect::<Vec<_>>() {
            self.remove_pending_intent(token);
        }
    }

    pub(crate) fn check_pending_intents(&self) -> Result<(), String> {
        let PendingIntents { records, by_key, .. } = &self.pending_intents;
        for (token, record) in records {
            if by_key.get(&Key::new(record.creator.uid, &record.request)) != Some(token) {
                return Err(format!(
                    "pending intent {} cannot be found by its request",
                    record.serial
                ));
            }
            if let Some(package) =
                record.package.as_deref().filter(|name| self.package(name).is_none())
            {
                return Err(format!("a pending intent outlives package {}", Escaped(package)));
            }
        }
        (by_key.len() == records.len())
            .then_some(())
            .ok_or("a canceled pending intent is indexed".into())
    }
}
