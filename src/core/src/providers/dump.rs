//! `dumpsys activity providers`.

use amsd_dump::activity::{ContentObserver, Provider, ProviderReference, ProvidersDump};
use amsd_model::ProviderId;

use super::ProviderRecord;
use crate::{Core, DumpOptions};

impl Core {
    /// The providers and observers whose name or URI contains one of the arguments, or all.
    pub(crate) fn dump_providers(&self, options: &DumpOptions) -> ProvidersDump {
        let wanted = |text: &str| {
            options.args.is_empty() || options.args.iter().any(|word| text.contains(word))
        };
        let mut dump = ProvidersDump::default();
        for (id, record) in &self.providers.records {
            let name = &record.info.name;
            if options.shows(&name.package) && wanted(&name.to_string()) {
                dump.providers.push(self.dump_provider(*id, record));
            }
        }
        for (key, observers) in &self.providers.observers.by_uri {
            if !wanted(key) {
                continue;
            }
            for (&(process, _), &descendants) in observers {
                if self.process(process).is_some_and(|record| options.shows(&record.package)) {
                    dump.content_observers.push(ContentObserver {
                        uri: format!("content://{}", key.trim_end_matches('/')),
                        descendants,
                        client: self.process_label(process),
                    });
                }
            }
        }
        dump
    }

    fn dump_provider(&self, id: ProviderId, record: &ProviderRecord) -> Provider {
        let mut references = Vec::new();
        for (client, reference) in &record.references {
            references.push(ProviderReference {
                client: self.process_label(*client),
                stable: reference.stable,
                waiting: !reference.held,
            });
        }
        Provider {
            id,
            component: record.info.name.clone(),
            authorities: record.info.authorities.clone(),
            published: record.binder.is_some(),
            host: self.process_label(record.host),
            declared_process: record.info.process.clone(),
            references,
        }
    }
}
