//! Providers and content observers in the handover schema.

use amsd_handover::content as saved;

use super::helper::ContentProviderHelper;
use super::map::{ContentProviderRecord, Reference};
use super::requests::{Request, RequestKind};
use crate::packages::PackageManager;

same_enum!(RequestKind, saved::RequestKind { Type(asker, wait), File });

pub(crate) fn save(providers: &ContentProviderHelper) -> saved::Providers {
    let requests = providers.requests.open.iter().map(|(&id, request)| {
        let Request { provider, uid, uri, kind } = request.clone();
        saved::Request { id, provider, uid, uri, kind: kind.into() }
    });
    let mut observers = Vec::new();
    for (key, at_key) in &providers.observers.by_uri {
        for (&(process, id), &descendants) in at_key {
            let (uid, _) = providers.observers.by_observer[&(process, id)];
            observers.push(saved::Observer { process, id, uid, key: key.clone(), descendants });
        }
    }
    saved::Providers {
        last_id: providers.map.ids.last(),
        last_request_id: providers.requests.ids.last(),
        records: providers.map.all().cloned().map(save_record).collect(),
        requests: requests.collect(),
        observers,
    }
}

pub(crate) fn load(
    packages: &PackageManager,
    state: saved::Providers,
) -> Result<ContentProviderHelper, String> {
    let mut providers = ContentProviderHelper::default();
    providers.map.ids.skip_past(state.last_id);
    for record in state.records {
        providers.map.insert(load_record(packages, record)?);
    }
    providers.requests.ids.skip_past(state.last_request_id);
    for saved::Request { id, provider, uid, uri, kind } in state.requests {
        let request = Request { provider, uid, uri, kind: kind.into() };
        providers.requests.insert(&mut providers.map, id, request);
    }
    for saved::Observer { process, id, uid, key, descendants } in state.observers {
        providers.observers.insert((process, id), uid, key, descendants);
    }
    Ok(providers)
}

fn save_record(record: ContentProviderRecord) -> saved::Provider {
    let references = record.references.into_iter().map(|(client, reference)| {
        let Reference { uid, stable, held, waits } = reference;
        saved::Reference { client, uid, stable, held, waits }
    });
    saved::Provider {
        id: record.id,
        name: record.info.name.clone(),
        host: record.host,
        binder: record.binder,
        references: references.collect(),
    }
}

fn load_record(
    packages: &PackageManager,
    record: saved::Provider,
) -> Result<ContentProviderRecord, String> {
    let references = record.references.into_iter().map(|reference| {
        let saved::Reference { client, uid, stable, held, waits } = reference;
        (client, Reference { uid, stable, held, waits })
    });
    Ok(ContentProviderRecord {
        id: record.id,
        info: packages.resolver().declared(&record.name)?,
        host: record.host,
        binder: record.binder,
        references: references.collect(),
        requests: Default::default(),
    })
}
