//! Cuts lists that are too long for one Binder reply into slices.

use std::hash::{DefaultHasher, Hash, Hasher};

use amsd_model::protocol::{Caller, ListItems, ListQuery, ListSlice};
use amsd_model::Result;
use serde::Serialize;

use crate::system::System;

/// In bincode's bytes. A parcel, with its UTF-16, takes a little over twice as many.
const SLICE_BYTES: u64 = 100_000;

pub(super) fn get_list_slice(
    system: &System,
    caller: Caller,
    query: ListQuery,
    start: usize,
) -> Result<ListSlice> {
    Ok(match query {
        ListQuery::InstalledPackages => {
            let all = system.lock().core().get_installed_packages(caller)?;
            slice(all, start, |it| &it.name, ListItems::Packages)
        }
        ListQuery::PackagesForUid(uid) => {
            let all = system.lock().core().get_packages_for_uid(caller, uid)?;
            slice(all, start, |name| name, ListItems::Names)
        }
        ListQuery::Instrumentation => {
            let all = system.lock().core().get_instrumentation(caller)?;
            slice(all, start, |it| &it.name, ListItems::Instrumentation)
        }
        ListQuery::Permissions => {
            let all = system.lock().core().get_permissions(caller)?;
            slice(all, start, |it| &it.name, ListItems::Permissions)
        }
        ListQuery::QueryIntent { kind, intent } => {
            let all = system.lock().core().query_intent(caller, kind, intent)?;
            slice(all, start, |it| &it.component, ListItems::Components)
        }
        ListQuery::ResolveIntent(intent) => {
            let all = system.lock().core().resolve_intent(caller, intent)?;
            slice(all, start, |it| &it.component, ListItems::Components)
        }
    })
}

/// The fingerprint covers only each entry's `key`, so that an app which starts or stops does not
/// make a reader begin again.
fn slice<T: Serialize, K: Hash>(
    all: Vec<T>,
    start: usize,
    key: fn(&T) -> &K,
    wrap: fn(Vec<T>) -> ListItems,
) -> ListSlice {
    let mut hasher = DefaultHasher::new();
    for entry in &all {
        key(entry).hash(&mut hasher);
    }
    let total = all.len();
    let (mut items, mut bytes) = (Vec::new(), 0);
    for entry in all.into_iter().skip(start) {
        bytes += bincode::serialized_size(&entry).unwrap_or(SLICE_BYTES);
        items.push(entry);
        if bytes >= SLICE_BYTES {
            break;
        }
    }
    ListSlice { items: wrap(items), total, fingerprint: hasher.finish() }
}
