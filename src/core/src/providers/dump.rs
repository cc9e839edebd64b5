//! `dumpsys activity providers`.

use amsd_dump::activity::{ContentObserver, Provider, ProviderReference, ProvidersDump};
use amsd_dump::DumpOptions;

use super::helper::ContentProviderHelper;
use super::map::ContentProviderRecord;
use crate::context::View;
use crate::processes::dump::process_label;

/// The providers and observers whose name or URI contains one of the arguments, or all.
pub(crate) fn dump(
    providers: &ContentProviderHelper,
    view: View,
    options: &DumpOptions,
) -> ProvidersDump {
    let wanted =
        |text: &str| options.args.is_empty() || options.args.iter().any(|word| text.contains(word));
    let mut dump = ProvidersDump::default();
    for record in providers.map.all() {
        let name = &record.info.name;
        if options.shows(&name.package) && wanted(&name.to_string()) {
            dump.providers.push(dump_provider(view, record));
        }
    }
    for (key, observers) in &providers.observers.by_uri {
        if !wanted(key) {
            continue;
        }
        for (&(process, _), &descendants) in observers {
            if view.processes.get(process).is_some_and(|record| options.shows(&record.package)) {
                dump.content_observers.push(ContentObserver {
                    uri: format!("content://{}", key.trim_end_matches('/')),
                    descendants,
                    client: process_label(view.env, view.processes, process),
                });
            }
        }
    }
    dump
}

fn dump_provider(view: View, record: &ContentProviderRecord) -> Provider {
    let mut references = Vec::new();
    for (client, reference) in &record.references {
        references.push(ProviderReference {
            client: process_label(view.env, view.processes, *client),
            stable: reference.stable,
            waiting: !reference.held,
        });
    }
    Provider {
        id: record.id,
        component: record.info.name.clone(),
        authorities: record.info.authorities.clone(),
        published: record.binder.is_some(),
        host: process_label(view.env, view.processes, record.host),
        declared_process: record.info.process.clone(),
        references,
    }
}
