//! Finds the few filters that an intent could match among many.

use std::collections::{BTreeMap, BTreeSet};

use amsd_model::filter::IntentParts;
use amsd_model::IntentFilter;
use serde::{Deserialize, Serialize};

/// The ways in which filters are filed.
#[derive(Clone, Copy)]
enum Shelf {
    Action,
    Category,
    /// Filters that accept only the hosts that they name.
    Host,
    /// Filters that accept every host under a domain, by its last two labels.
    Domain,
    /// All other filters. Those that list no scheme are under the empty one.
    Scheme,
    /// Those that list no type are under the empty one.
    Type,
    /// By what precedes the slash.
    BaseType,
}

/// An index over filters that the owner keeps, each under a key of its own.
///
/// A filter is filed by action, category, URI and type. A query reads only the one of these that
/// leaves the fewest, so that a thousand packages with the same action do not slow it down.
#[derive(Clone, Serialize, Deserialize)]
pub struct FilterIndex<K: Ord> {
    shelves: [BTreeMap<String, BTreeSet<K>>; 7],
}

impl<K: Ord> Default for FilterIndex<K> {
    fn default() -> Self {
        Self { shelves: Default::default() }
    }
}

impl<K: Ord + Clone> FilterIndex<K> {
    /// Files `filter` under `key`.
    pub fn insert(&mut self, key: K, filter: &IntentFilter) {
        for_each_place(filter, |shelf, label| {
            let shelf = &mut self.shelves[shelf as usize];
            match shelf.get_mut(label) {
                Some(keys) => _ = keys.insert(key.clone()),
                None => _ = shelf.insert(label.to_owned(), [key.clone()].into()),
            }
        });
    }

    /// `filter` must be the one that was inserted under `key`.
    pub fn remove(&mut self, key: &K, filter: &IntentFilter) {
        for_each_place(filter, |shelf, label| {
            let shelf = &mut self.shelves[shelf as usize];
            if shelf.get_mut(label).is_some_and(|keys| keys.remove(key) && keys.is_empty()) {
                shelf.remove(label);
            }
        });
    }

    /// In order, the key of every filter that matches `query`, and of a few that do not.
    ///
    /// As on Android, a query that has no action, scheme or definite type finds nothing.
    pub fn candidates(&self, query: &IntentParts<'_>) -> Vec<K> {
        let type_parts = query.mime_type.and_then(|given| given.split_once('/'));
        let has_base_type = type_parts.is_some_and(|(base, _)| base != "*");
        if query.action.is_none() && query.scheme.is_none() && !has_base_type {
            return Vec::new();
        }
        let at = |shelf: Shelf, label: &str| self.shelves[shelf as usize].get(label);
        let (scheme, host) = (query.scheme.unwrap_or(""), query.host.as_deref());
        let by_uri = [
            at(Shelf::Scheme, scheme),
            at(Shelf::Scheme, "").filter(|_| matches!(scheme, "content" | "file")),
            host.and_then(|host| at(Shelf::Host, host)),
            host.and_then(domain).and_then(|domain| at(Shelf::Domain, domain)),
        ];
        let any_type = || at(Shelf::Type, "*/*");
        let by_type = match (query.mime_type, type_parts) {
            (None, _) => Some([at(Shelf::Type, ""), None, None, None]),
            (_, None | Some(("*", _))) => None,
            (_, Some((base, "*"))) => Some([at(Shelf::BaseType, base), any_type(), None, None]),
            (Some(given), Some((base, _))) => {
                let any_subtype = at(Shelf::Type, &format!("{base}/*"));
                Some([at(Shelf::Type, given), any_subtype, any_type(), None])
            }
        };
        let names = query.action.map(|action| at(Shelf::Action, action)).into_iter();
        let names = names.chain(query.categories.iter().map(|name| at(Shelf::Category, name)));
        let fewest = (names.map(|keys| [keys, None, None, None]).chain(by_type).chain([by_uri]))
            .min_by_key(|sets| sets.iter().flatten().map(|keys| keys.len()).sum::<usize>());
        let mut keys: Vec<K> = fewest.into_iter().flatten().flatten().flatten().cloned().collect();
        keys.sort();
        keys.dedup();
        keys
    }

    /// The keys of the filters that list `action`.
    pub fn with_action(&self, action: &str) -> impl Iterator<Item = &K> {
        self.shelves[Shelf::Action as usize].get(action).into_iter().flatten()
    }
}

/// The last two labels of `host`, if something precedes them.
fn domain(host: &str) -> Option<&str> {
    host.rmatch_indices('.').nth(1).map(|(dot, _)| &host[dot + 1..])
}

fn for_each_place(filter: &IntentFilter, mut visit: impl FnMut(Shelf, &str)) {
    filter.actions.iter().for_each(|action| visit(Shelf::Action, action));
    filter.categories.iter().for_each(|category| visit(Shelf::Category, category));

    if filter.types.is_empty() {
        visit(Shelf::Type, "");
    }
    for listed in &filter.types {
        visit(Shelf::Type, listed);
        visit(Shelf::BaseType, listed.split('/').next().unwrap_or(listed));
    }

    if filter.schemes.is_empty() {
        return visit(Shelf::Scheme, "");
    }
    let mut any_host = filter.authorities.is_empty() || !filter.ssps.is_empty();
    for authority in &filter.authorities {
        let host: String = authority.host.chars().flat_map(char::to_lowercase).collect();
        match host.strip_prefix('*').map(domain) {
            None => visit(Shelf::Host, &host),
            Some(Some(domain)) => visit(Shelf::Domain, domain),
            Some(None) => any_host = true,
        }
    }
    if any_host {
        filter.schemes.iter().for_each(|scheme| visit(Shelf::Scheme, scheme));
    }
}
