//! What is remembered from one process start to the next.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use amsd_model::protocol::DebugOptions;
use amsd_model::{Error, Result, Uid};
use serde::{Deserialize, Serialize};

use super::record::ProcessRecord;
use super::uids::ActiveUids;
use crate::env::{Env, ProcessTimer};

/// A persistent app that lives less than this waits before its next start, and at most this long.
pub(super) const MAX_RESTART_DELAY: Duration = Duration::from_secs(60);
const FIRST_RESTART_DELAY: Duration = Duration::from_secs(1);

/// Options for the next process of a package.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct DebugRequest {
    pub package: Arc<str>,
    pub options: DebugOptions,
    pub expires: Duration,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct StartState {
    pub debug: Option<DebugRequest>,
    pub last_isolated_uid: Uid,
    /// How long each persistent uid waits if its process is short-lived again.
    pub restart_delays: BTreeMap<Uid, Duration>,
}

impl StartState {
    pub fn forget_restart_delay(&mut self, uid: Uid) {
        self.restart_delays.remove(&uid);
    }

    /// The options expire if no process is started soon, so a failed start leaves no surprise.
    pub fn set_debug_options(&mut self, env: &Env, package: Arc<str>, options: DebugOptions) {
        let expires = env.now + env.config.scaled(env.config.timeout_attach);
        self.debug = Some(DebugRequest { package, options, expires });
    }

    pub fn take_debug_options(&mut self, now: Duration, package: &str) -> DebugOptions {
        match self.debug.take_if(|request| *request.package == *package) {
            Some(request) if now <= request.expires => request.options,
            _ => DebugOptions::default(),
        }
    }

    /// Uids are taken in turn, so that one is not soon used again.
    pub fn next_isolated_uid(&mut self, env: &Env, uids: &ActiveUids) -> Result<Uid> {
        let (first, last) = (env.config.first_isolated_uid, env.config.last_isolated_uid);
        let next = self.last_isolated_uid.saturating_add(1).clamp(first, last + 1);
        let Some(uid) = (next..=last).chain(first..next).find(|uid| uids.get(*uid).is_none())
        else {
            let count = (last - first + 1) as usize;
            return Err(Error::limit("last_isolated_uid", count, "too many isolated processes"));
        };
        self.last_isolated_uid = uid;
        Ok(uid)
    }

    /// The first restart is at once. The delay then doubles for as long as the app is short-lived.
    pub fn schedule_persistent_restart(&mut self, env: &mut Env, record: &ProcessRecord) {
        let short_lived = env.now.saturating_sub(record.started) < MAX_RESTART_DELAY;
        let next = self.restart_delays.entry(record.uid).or_default();
        let delay = if short_lived { *next } else { Duration::ZERO };
        *next = (delay * 2).clamp(FIRST_RESTART_DELAY, MAX_RESTART_DELAY);
        env.set_timer(ProcessTimer::RestartPersistent(record.uid), delay);
    }
}
