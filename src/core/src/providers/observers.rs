//! Content observers, filed by URI so that a change finds its own and no others.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;

use amsd_model::intent::flags::GRANT_WRITE_URI_PERMISSION;
use amsd_model::protocol::{notify, Caller, ProviderMessage};
use amsd_model::{ObserverId, ProcessId, Result, Uid, Uri};
use serde::{Deserialize, Serialize};

use crate::content_path::{ancestors, path_key};
use crate::tally::Tally;
use crate::Core;

type Observer = (ProcessId, ObserverId);

fn key_of(authority: &str, uri: &Uri) -> String {
    format!("{authority}{}", path_key(uri))
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct ContentObservers {
    /// By authority and path: the observers there, and whether each watches descendants too.
    pub by_uri: BTreeMap<String, BTreeMap<Observer, bool>>,
    by_observer: BTreeMap<Observer, (Uid, BTreeSet<String>)>,
    counts: Tally,
}

impl ContentObservers {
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

impl Core {
    /// Has `observer` told of changes at `uri`. The provider need not be running.
    pub fn register_content_observer(
        &mut self,
        caller: Caller,
        observer: ObserverId,
        uri: Uri,
        descendants: bool,
    ) -> Result<()> {
        let observer = (self.calling_process(caller)?, observer);
        let authority = self.checked_authority(&uri)?;
        self.open_provider(caller, authority)?;
        let key = key_of(authority, &uri);
        let ContentObservers { by_uri, by_observer, counts } = &mut self.providers.observers;
        if !by_observer.get(&observer).is_some_and(|(_, keys)| keys.contains(&key)) {
            counts.admit(
                caller.uid,
                1,
                "limit.observers",
                self.config.limit_observers,
                "content observers",
            )?;
            counts.add(caller.uid);
            by_observer
                .entry(observer)
                .or_insert((caller.uid, BTreeSet::new()))
                .1
                .insert(key.clone());
        }
        *by_uri.entry(key).or_default().entry(observer).or_default() |= descendants;
        Ok(())
    }

    /// Ends all that `observer` watches.
    pub fn unregister_content_observer(
        &mut self,
        caller: Caller,
        observer: ObserverId,
    ) -> Result<()> {
        let process = self.calling_process(caller)?;
        self.providers.observers.remove((process, observer));
        Ok(())
    }

    /// Tells each observer that `uri` concerns, once.
    ///
    /// It needs the right to write, or any reader could keep every observer awake and busy.
    pub fn notify_change(
        &mut self,
        caller: Caller,
        uri: Uri,
        except: Option<ObserverId>,
        flags: u32,
    ) -> Result<()> {
        self.enforce_not_isolated(caller, "notifyChange()")?;
        let authority = self.checked_authority(&uri)?;
        self.enforce_uri_access(
            caller,
            self.known_provider(authority)?,
            &uri,
            GRANT_WRITE_URI_PERMISSION,
        )?;
        let key = key_of(authority, &uri);
        let except = self.process_of(caller).zip(except);
        for (process, observer) in self.providers.observers.concerned_by(&key, flags) {
            if except != Some((process, observer)) {
                self.send(process, ProviderMessage::Change { observer, uri: uri.clone(), flags });
            }
        }
        Ok(())
    }

    pub(super) fn forget_content_observers(&mut self, process: ProcessId) {
        let observers = &mut self.providers.observers;
        let own =
            observers.by_observer.range((process, ObserverId(0))..=(process, ObserverId(u64::MAX)));
        for observer in own.map(|(observer, _)| *observer).collect::<Vec<_>>() {
            observers.remove(observer);
        }
    }

    pub(super) fn check_content_observers(&self) -> Result<(), String> {
        let ContentObservers { by_uri, by_observer, counts } = &self.providers.observers;
        let filed: BTreeSet<_> =
            by_uri.iter().flat_map(|(key, at)| at.keys().map(move |it| (it, key))).collect();
        let owned: BTreeSet<_> = by_observer
            .iter()
            .flat_map(|(it, (_, keys))| keys.iter().map(move |key| (it, key)))
            .collect();
        let counted: Tally =
            by_observer.values().flat_map(|(uid, keys)| keys.iter().map(|_| *uid)).collect();
        let alive = by_observer.keys().all(|(process, _)| self.is_attached(*process));
        match filed == owned
            && counted == *counts
            && alive
            && by_uri.values().all(|at| !at.is_empty())
        {
            true => Ok(()),
            false => Err("a content observer is misfiled, or has outlived its process".into()),
        }
    }
}
