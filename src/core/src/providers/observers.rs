//! Content observers, filed by URI so that a change finds its own and no others.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;

use amsd_model::intent::flags::GRANT_WRITE_URI_PERMISSION;
use amsd_model::protocol::{notify, Caller, ProviderMessage};
use amsd_model::{ObserverId, ProcessId, Result, Uid, Uri};
use serde::{Deserialize, Serialize};

use crate::content_path::{ancestors, checked_authority, path_key};
use crate::context::Context;
use crate::invariant::require;
use crate::processes::ProcessList;
use crate::uid_counter::UidCounter;

type Observer = (ProcessId, ObserverId);

fn key_of(authority: &str, uri: &Uri) -> String {
    format!("{authority}{}", path_key(uri))
}

/// The content observers that are registered.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct ContentService {
    /// By authority and path: the observers there, and whether each watches descendants too.
    pub(super) by_uri: BTreeMap<String, BTreeMap<Observer, bool>>,
    pub(super) by_observer: BTreeMap<Observer, (Uid, BTreeSet<String>)>,
    counts: UidCounter,
}

impl ContentService {
    pub fn register(
        &mut self,
        cx: &Context,
        caller: Caller,
        observer: ObserverId,
        uri: &Uri,
        descendants: bool,
    ) -> Result<()> {
        let observer = (cx.processes.calling_process(caller)?, observer);
        let authority = checked_authority(&cx.env.config, uri)?;
        cx.view().uri_access().open_provider(caller, authority)?;
        let key = key_of(authority, uri);
        if !self.by_observer.get(&observer).is_some_and(|(_, keys)| keys.contains(&key)) {
            let limit = cx.env.config.limit_observers;
            self.counts.enforce_room(
                caller.uid,
                1,
                "limit.observers",
                limit,
                "content observers",
            )?;
        }
        self.insert(observer, caller.uid, key, descendants);
        Ok(())
    }

    /// As [`register`](Self::register), with no check.
    pub(super) fn insert(&mut self, observer: Observer, uid: Uid, key: String, descendants: bool) {
        let (_, keys) = self.by_observer.entry(observer).or_insert((uid, BTreeSet::new()));
        if keys.insert(key.clone()) {
            self.counts.add(uid);
        }
        *self.by_uri.entry(key).or_default().entry(observer).or_default() |= descendants;
    }

    pub fn unregister(&mut self, cx: &Context, caller: Caller, observer: ObserverId) -> Result<()> {
        self.remove((cx.processes.calling_process(caller)?, observer));
        Ok(())
    }

    /// It needs the right to write, or any reader could keep every observer awake and busy.
    pub fn notify_change(
        &self,
        cx: &mut Context,
        caller: Caller,
        uri: &Uri,
        except: Option<ObserverId>,
        flags: u32,
    ) -> Result<()> {
        cx.env.enforce_not_isolated(caller, "notifyChange()")?;
        let authority = checked_authority(&cx.env.config, uri)?;
        let info = cx.packages.resolver().known_provider(authority)?;
        cx.view().uri_access().enforce(caller, info, uri, GRANT_WRITE_URI_PERMISSION)?;
        let except = cx.processes.process_of(caller).zip(except);
        for (process, observer) in self.concerned_by(&key_of(authority, uri), flags) {
            if except != Some((process, observer)) {
                cx.env.send(process, ProviderMessage::Change { observer, uri: uri.clone(), flags });
            }
        }
        Ok(())
    }

    pub(super) fn on_process_died(&mut self, process: ProcessId) {
        let own =
            self.by_observer.range((process, ObserverId(0))..=(process, ObserverId(u64::MAX)));
        let own: Vec<_> = own.map(|(observer, _)| *observer).collect();
        for observer in own {
            self.remove(observer);
        }
    }

    pub(super) fn check(&self, processes: &ProcessList) -> Result<(), &'static str> {
        let Self { by_uri, by_observer, counts } = self;
        let filed: BTreeSet<_> =
            by_uri.iter().flat_map(|(key, at)| at.keys().map(move |it| (it, key))).collect();
        let owned: BTreeSet<_> = by_observer
            .iter()
            .flat_map(|(it, (_, keys))| keys.iter().map(move |key| (it, key)))
            .collect();
        let counted: UidCounter =
            by_observer.values().flat_map(|(uid, keys)| keys.iter().map(|_| *uid)).collect();
        let indexed =
            filed == owned && counted == *counts && by_uri.values().all(|at| !at.is_empty());
        let alive = by_observer.keys().all(|(process, _)| processes.is_attached(*process));
        require(indexed && alive, "a content observer is misfiled, or has outlived its process")
    }

    fn remove(&mut self, observer: Observer) {
        let Some((uid, keys)) = self.by_observer.remove(&observer) else { return };
        for key in keys {
            self.counts.remove(uid);
            let Some(observers) = self.by_uri.get_mut(&key) else { continue };
            observers.remove(&observer);
            if observers.is_empty() {
                self.by_uri.remove(&key);
            }
        }
    }

    /// Those at `key`, those under it, and those above it that watch descendants.
    fn concerned_by(&self, key: &str, flags: u32) -> BTreeSet<Observer> {
        let above = ancestors(key).filter(|it| *it != key).filter_map(|it| self.by_uri.get(it));
        let mut found: BTreeSet<_> =
            above.flatten().filter(|(_, deep)| **deep).map(|(it, _)| *it).collect();
        let skip_deep = flags & notify::SKIP_NOTIFY_FOR_DESCENDANTS != 0;
        let below = self.by_uri.range::<str, _>((Bound::Included(key), Bound::Unbounded));
        for (_, observers) in below.take_while(|(at, _)| at.starts_with(key)) {
            found.extend(
                observers.iter().filter(|(_, deep)| !(skip_deep && **deep)).map(|(it, _)| *it),
            );
        }
        found
    }
}
