//! Intents that another app may send as their creator.

mod dump;
mod fill_in;
pub(crate) mod handover;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;

use amsd_model::protocol::pending_flags::*;
use amsd_model::protocol::*;
use amsd_model::text::Escaped;
use amsd_model::{Error, FilterKey, Intent, PendingIntentToken, Result, Uid};
use serde::{Deserialize, Serialize};

pub(crate) use self::dump::dump;
use crate::context::Context;
use crate::env::{Charge, Env, Quota};
use crate::exit_cause::PackageStop;
use crate::packages::PackageManager;
use crate::processes::ProcessKind;

/// From this target SDK on, an app must say whether a pending intent is mutable.
const MUTABILITY_FLAG_SDK: u32 = 31;
/// From this target SDK on, a mutable pending intent must name its target.
const EXPLICIT_MUTABLE_SDK: u32 = 34;

/// The pending intents that have not been canceled.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct PendingIntentController {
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

/// What a pending intent stands for, filled in and ready to be started or broadcast.
pub(crate) struct Sending {
    pub creator: Caller,
    pub kind: PendingIntentKind,
    pub intent: Intent,
    pub resolved_type: Option<String>,
}

impl PendingIntentController {
    /// Finds or makes a pending intent of the caller's. A new one is named by `fresh`.
    pub fn get(
        &mut self,
        cx: &mut Context,
        caller: Caller,
        mut request: PendingIntentRequest,
        fresh: u128,
    ) -> Result<Option<PendingIntentToken>> {
        cx.env.enforce_not_isolated(caller, "getPendingIntent")?;
        check_mutability(cx.packages.target_sdk_of(caller.uid), &request)?;
        let key = Key::new(caller.uid, &request);
        let has = |flag| request.flags & flag != 0;
        let current = self.by_key.get(&key).copied();
        let token = match current {
            Some(token) if has(CANCEL_CURRENT) && has(NO_CREATE) => {
                self.remove(cx.env, token);
                return Ok(None);
            }
            Some(_) if has(CANCEL_CURRENT) => PendingIntentToken(fresh),
            Some(token) if has(UPDATE_CURRENT) => token,
            Some(token) => return Ok(Some(token)),
            None if has(NO_CREATE) => return Ok(None),
            None => PendingIntentToken(fresh),
        };
        // The key holds a second copy of all but the extras.
        let bytes = 2 * cx.env.enforce_intent_size(&request.intent)?
            + request.resolved_type.as_ref().map_or(0, String::len);
        let older = current.and_then(|token| self.records.get(&token));
        let replaced = older.map(|record| &record.charge);
        cx.env.quotas.enforce(
            &cx.env.config,
            replaced,
            caller.uid,
            Quota::PendingIntents,
            bytes,
        )?;
        // An update keeps the token, and takes only the extras of the new intent.
        if current == Some(token) {
            let extras = std::mem::take(&mut request.intent.extras);
            request.intent = Intent { extras, ..self.records[&token].request.intent.clone() };
        }
        if let Some(current) = current {
            self.remove(cx.env, current);
        }

        let process = cx.processes.record_of(caller).filter(|it| it.kind != ProcessKind::Client);
        self.last_serial += 1;
        let record = PendingIntentRecord {
            serial: self.last_serial,
            creator: Caller { pid: 0, ..caller },
            package: process.map(|record| record.package.clone()),
            request,
            charge: cx.env.quotas.charge(caller.uid, Quota::PendingIntents, bytes),
        };
        self.records.insert(token, record);
        self.by_key.insert(key, token);
        Ok(Some(token))
    }

    /// What `token` stands for, with `fill_in` applied as far as its creator allows.
    pub fn prepare_send(
        &self,
        token: PendingIntentToken,
        fill_in: Option<Intent>,
    ) -> Result<Sending> {
        let canceled = || Error::illegal_state("the pending intent has been canceled");
        let record = self.records.get(&token).ok_or_else(canceled)?;
        let PendingIntentRequest { kind, mut intent, mut resolved_type, flags, .. } =
            record.request.clone();
        if let Some(fill_in) = fill_in {
            if flags & IMMUTABLE == 0 {
                fill_in::apply(&mut intent, fill_in, flags);
            }
        }
        if intent.data != record.request.intent.data {
            resolved_type = None;
        }
        Ok(Sending { creator: record.creator, kind, intent, resolved_type })
    }

    /// The pending intent has been sent successfully.
    pub fn on_sent(&mut self, env: &mut Env, token: PendingIntentToken) {
        if self.records.get(&token).is_some_and(|record| record.request.flags & ONE_SHOT != 0) {
            self.remove(env, token);
        }
    }

    pub fn cancel(
        &mut self,
        env: &mut Env,
        caller: Caller,
        token: PendingIntentToken,
    ) -> Result<()> {
        let Some(record) = self.records.get(&token) else { return Ok(()) };
        if record.creator.uid != caller.uid && !caller.is_privileged() {
            return Err(Error::security(format!(
                "Permission Denial: cancelPendingIntent from pid={}, uid={} is not allowed to \
                 cancel one of uid {}",
                caller.pid, caller.uid, record.creator.uid
            )));
        }
        self.remove(env, token);
        Ok(())
    }

    pub fn info(&self, token: PendingIntentToken) -> Option<PendingIntentInfo> {
        self.records.get(&token).map(|record| PendingIntentInfo {
            kind: record.request.kind,
            creator_uid: record.creator.uid,
            creator_package: record.package.as_deref().map(str::to_owned),
            immutable: record.request.flags & IMMUTABLE != 0,
        })
    }

    /// Pending intents outlive their creator's processes and its updates, but not its data.
    pub fn on_package_stopped(&mut self, cx: &mut Context, package: &str, why: PackageStop) {
        if !matches!(why, PackageStop::Uninstalled | PackageStop::DataCleared) {
            return;
        }
        let uid = cx.packages.uid_of(package);
        let own = self.records.iter().filter(|(_, record)| {
            Some(record.creator.uid) == uid
                && record.package.as_deref().is_none_or(|name| name == package)
        });
        let tokens: Vec<_> = own.map(|(token, _)| *token).collect();
        for token in tokens {
            self.remove(cx.env, token);
        }
    }

    pub fn charges(&self) -> impl Iterator<Item = &Charge> {
        self.records.values().map(|record| &record.charge)
    }

    pub fn check(&self, packages: &PackageManager) -> Result<(), String> {
        for (token, record) in &self.records {
            if self.by_key.get(&Key::new(record.creator.uid, &record.request)) != Some(token) {
                let serial = record.serial;
                return Err(format!("pending intent {serial} cannot be found by its request"));
            }
            if let Some(package) = record.package.as_deref().filter(|it| packages.get(it).is_none())
            {
                return Err(format!("a pending intent outlives package {}", Escaped(package)));
            }
        }
        if self.by_key.len() != self.records.len() {
            return Err("a canceled pending intent is indexed".into());
        }
        Ok(())
    }

    fn remove(&mut self, env: &mut Env, token: PendingIntentToken) {
        if let Some(record) = self.records.remove(&token) {
            self.by_key.remove(&Key::new(record.creator.uid, &record.request));
            env.quotas.refund(record.charge);
        }
    }
}

fn check_mutability(target_sdk: u32, request: &PendingIntentRequest) -> Result<()> {
    let has = |flag| request.flags & flag != 0;
    let implicit = request.intent.component.is_none() && request.intent.package.is_none();
    let must_be_explicit =
        target_sdk >= EXPLICIT_MUTABLE_SDK && !has(NO_CREATE | ALLOW_UNSAFE_IMPLICIT_INTENT);
    let fault = match (has(IMMUTABLE), has(MUTABLE)) {
        (true, true) => "cannot have both FLAG_IMMUTABLE and FLAG_MUTABLE",
        (false, false) if target_sdk >= MUTABILITY_FLAG_SDK => {
            "needs FLAG_IMMUTABLE or FLAG_MUTABLE"
        }
        (false, true) if implicit && must_be_explicit => {
            "with FLAG_MUTABLE needs an intent that names a component or a package"
        }
        _ => return Ok(()),
    };
    Err(Error::illegal_argument(format!("a pending intent {fault}")))
}
