//! `dumpsys activity permissions`.

use std::fmt::Write;

use amsd_model::text::Escaped;
use amsd_model::Result;
use serde_json::json;

use super::{GrantOwner, READ, WRITE};
use crate::{Core, DumpOptions};

fn describe(owner: GrantOwner) -> String {
    match owner {
        GrantOwner::Activity(activity) => format!("activity {activity}"),
        GrantOwner::ServiceStart(service, start) => format!("start {start} of service {service}"),
        GrantOwner::Process(process) => format!("process {process}"),
        GrantOwner::Explicit => "none".to_owned(),
    }
}

impl Core {
    pub(crate) fn dump_uri_grants(&self, options: &DumpOptions) -> Result<String> {
        let shown = self
            .uri_grants
            .all()
            .filter(|(_, it)| options.shows(&it.target) || options.shows(&it.source));
        let mut shown: Vec<_> = shown.collect();
        shown.sort_by_key(|(_, grant)| grant.target_uid);
        if options.json {
            let grants = shown.iter().map(|(owner, it)| {
                json!({
                    "uri": it.uri.as_str(), "prefix": it.prefix, "read": it.mode & READ != 0, "write": it.mode & WRITE != 0,
                    "source": it.source, "target": it.target, "uid": it.target_uid, "owner": describe(*owner),
                })
            });
            return Ok(json!({ "uri_grants": grants.collect::<Vec<_>>() }).to_string());
        }
        let mut text =
            String::from("ACTIVITY MANAGER URI PERMISSIONS (dumpsys activity permissions)\n");
        text += if shown.is_empty() { "  (nothing)\n" } else { "  Granted Uri Permissions:\n" };
        for of_uid in shown.chunk_by(|a, b| a.1.target_uid == b.1.target_uid) {
            let _ = writeln!(text, "  * UID {} holds:", of_uid[0].1.target_uid);
            for (owner, grant) in of_uid {
                let prefix = if grant.prefix { " [prefix]" } else { "" };
                let (source, target) = (Escaped(&grant.source), Escaped(&grant.target));
                let _ =
                    writeln!(text, "    UriPermission{{{}{prefix}}}", Escaped(grant.uri.as_str()));
                let _ = writeln!(
                    text,
                    "      sourcePkg={source} targetPkg={target} mode={:#x} owner={}",
                    grant.mode,
                    describe(*owner)
                );
            }
        }
        Ok(text)
    }
}
