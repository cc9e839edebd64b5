//! `dumpsys activity providers`.

use std::fmt::Write;

use amsd_model::text::Escaped;
use amsd_model::{ProcessId, Result};
use serde_json::{json, Value};

use super::ProviderRecord;
use crate::{Core, DumpOptions};

impl Core {
    pub(crate) fn dump_providers(&self, options: &DumpOptions) -> Result<String> {
        let wanted = |text: &str| {
            options.args.is_empty() || options.args.iter().any(|word| text.contains(word))
        };
        let records = self.providers.records.iter();
        let records = records.filter(|(_, it)| {
            options.shows(&it.info.name.package) && wanted(&it.info.name.to_string())
        });
        let observers = self.providers.observers.by_uri.iter().filter(|(key, _)| wanted(key));
        let observers = observers.flat_map(|(key, at)| {
            at.iter().map(move |((process, _), deep)| (key, *process, *deep))
        });
        let observers = observers.filter(|(_, process, _)| {
            self.process(*process).is_some_and(|it| options.shows(&it.package))
        });
        let uri = |key: &str| format!("content://{}", key.trim_end_matches('/'));

        if options.json {
            let providers: Vec<_> =
                records.map(|(id, record)| self.provider_json(id.0, record)).collect();
            let observers = observers.map(|(key, process, deep)| {
                self.about(process, json!({ "uri": uri(key), "descendants": deep }))
            });
            return Ok(json!({ "providers": providers, "content_observers": observers.collect::<Vec<_>>() }).to_string());
        }
        let mut text =
            String::from("ACTIVITY MANAGER CONTENT PROVIDERS (dumpsys activity providers)\n");
        let heading = text.len();
        for (provider, record) in records {
            self.write_provider(&mut text, provider.0, record);
        }
        for (index, (key, process, deep)) in observers.enumerate() {
            text += if index == 0 { "  Content observers:\n" } else { "" };
            let deep = if deep { " and descendants" } else { "" };
            let _ =
                writeln!(text, "    {}{deep}: {}", Escaped(uri(key)), self.process_label(process));
        }
        if text.len() == heading {
            text += "  (nothing)\n";
        }
        Ok(text)
    }

    /// `object`, with the name and pid of `process`.
    fn about(&self, process: ProcessId, mut object: Value) -> Value {
        let record = self.process(process);
        object["process"] = json!(record.map(|it| &it.name));
        object["pid"] = json!(record.and_then(|it| it.pid));
        object
    }

    fn provider_json(&self, id: u64, record: &ProviderRecord) -> Value {
        let references = record.references.iter();
        let references = references.map(|(client, it)| {
            self.about(*client, json!({ "stable": it.stable, "waiting": !it.held }))
        });
        let provider = json!({
            "id": id, "component": record.info.name.to_string(), "authorities": record.info.authorities,
            "published": record.binder.is_some(), "references": references.collect::<Vec<_>>(),
        });
        self.about(record.host, provider)
    }

    fn write_provider(&self, text: &mut String, id: u64, record: &ProviderRecord) {
        let info = &record.info;
        let _ =
            writeln!(text, "  * ContentProviderRecord{{{id:x} u0 {}}}", Escaped(info.name.short()));
        let _ = writeln!(
            text,
            "    package={} process={}",
            Escaped(&info.name.package),
            Escaped(&info.process)
        );
        let _ = writeln!(text, "    proc={}", self.process_label(record.host));
        let _ = writeln!(
            text,
            "    authority={} published={}",
            Escaped(info.authorities.join(";")),
            record.binder.is_some()
        );
        if !record.references.is_empty() {
            *text += "    Connections:\n";
        }
        for (client, reference) in &record.references {
            let kind = if reference.stable { "stable" } else { "unstable" };
            let waiting = if reference.held { "" } else { " WAITING" };
            let _ = writeln!(text, "      -> {} {kind}{waiting}", self.process_label(*client));
        }
    }
}
