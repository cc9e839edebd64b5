//! Finds the few filters that an intent could match among many.

use std::collections::{BTreeMap, BTreeSet};

use amsd_model::filter::IntentParts;
use amsd_model::IntentFilter;
use serde::{Deserialize, Serialize};

counted_enum! {
    /// The parts of a filter that it is indexed by.
    #[derive(Clone, Copy)]
    enum Field {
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
}

/// An index over filters that the owner keeps, each under a key of its own.
///
/// A filter is filed by action, category, URI and type. A query reads only the one of these that
/// leaves the fewest, so that a thousand packages with the same action do not slow it down.
#[derive(Clone, Serialize, Deserialize)]
pub struct FilterIndex<K: Ord> {
    by_field: [BTreeMap<String, BTreeSet<K>>; Field::COUNT],
}

impl<K: Ord> Default for FilterIndex<K> {
    fn default() -> Self {
        Self { by_field: Default::default() }
    }
}

impl<K: Ord + Clone> FilterIndex<K> {
    /// Files `filter` under `key`.
    pub fn insert(&mut self, key: K, filter: &IntentFilter) {
        for_each_entry(filter, |field, value| {
            let index = &mut self.by_field[field as usize];
            if let Some(keys) = index.get_mut(value) {
                keys.insert(key.clone());
            } else {
                index.insert(value.to_owned(), [key.clone()].into());
            }
        });
    }

    /// `filter` must be the one that was inserted under `key`.
    pub fn remove(&mut self, key: &K, filter: &IntentFilter) {
        for_each_entry(filter, |field, value| {
            let index = &mut self.by_field[field as usize];
            let Some(keys) = index.get_mut(value) else { return };
            keys.remove(key);
            if keys.is_empty() {
                index.remove(value);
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
        let at = |field: Field, value: &str| self.by_field[field as usize].get(value);
        let (scheme, host) = (query.scheme.unwrap_or(""), query.host.as_deref());
        let by_uri = [
            at(Field::Scheme, scheme),
            if matches!(scheme, "content" | "file") { at(Field::Scheme, "") } else { None },
            host.and_then(|host| at(Field::Host, host)),
            host.and_then(domain).and_then(|domain| at(Field::Domain, domain)),
        ];
        let any_type = || at(Field::Type, "*/*");
        let by_type = match (query.mime_type, type_parts) {
            (None, _) => Some([at(Field::Type, ""), None, None, None]),
            (_, None | Some(("*", _))) => None,
            (_, Some((base, "*"))) => Some([at(Field::BaseType, base), any_type(), None, None]),
            (Some(given), Some((base, _))) => {
                let any_subtype = at(Field::Type, &format!("{base}/*"));
                Some([at(Field::Type, given), any_subtype, any_type(), None])
            }
        };
        let names = query.action.map(|action| at(Field::Action, action)).into_iter();
        let names = names.chain(query.categories.iter().map(|name| at(Field::Category, name)));
        let fewest = (names.map(|keys| [keys, None, None, None]).chain(by_type).chain([by_uri]))
            .min_by_key(|sets| sets.iter().flatten().map(|keys| keys.len()).sum::<usize>());
        let mut keys: Vec<K> = fewest.into_iter().flatten().flatten().flatten().cloned().collect();
        keys.sort();
        keys.dedup();
        keys
    }

    /// The keys of the filters that list `action`.
    pub fn with_action(&self, action: &str) -> impl Iterator<Item = &K> {
        self.by_field[Field::Action as usize].get(action).into_iter().flatten()
    }
}

/// The last two labels of `host`, if something precedes them.
fn domain(host: &str) -> Option<&str> {
    host.rmatch_indices('.').nth(1).map(|(dot, _)| &host[dot + 1..])
}

fn for_each_entry(filter: &IntentFilter, mut visit: impl FnMut(Field, &str)) {
    for action in &filter.actions {
        visit(Field::Action, action);
    }
    for category in &filter.categories {
        visit(Field::Category, category);
    }

    if filter.types.is_empty() {
        visit(Field::Type, "");
    }
    for listed in &filter.types {
        visit(Field::Type, listed);
        visit(Field::BaseType, listed.split('/').next().unwrap_or(listed));
    }

    if filter.schemes.is_empty() {
        return visit(Field::Scheme, "");
    }
    let mut any_host = filter.authorities.is_empty() || !filter.ssps.is_empty();
    for authority in &filter.authorities {
        let host: String = authority.host.chars().flat_map(char::to_lowercase).collect();
        match host.strip_prefix('*').map(domain) {
            None => visit(Field::Host, &host),
            Some(Some(domain)) => visit(Field::Domain, domain),
            Some(None) => any_host = true,
        }
    }
    if any_host {
        for scheme in &filter.schemes {
            visit(Field::Scheme, scheme);
        }
    }
}
