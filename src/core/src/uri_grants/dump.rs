//! `dumpsys activity permissions`.

use amsd_dump::activity::{UriGrant, UriGrantsDump};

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
    pub(crate) fn dump_uri_grants(&self, options: &DumpOptions) -> UriGrantsDump {
        let mut grants: Vec<_> = self.uri_grants.all().collect();
        grants.sort_by_key(|(_, grant)| grant.target_uid);
        let mut uri_grants = Vec::new();
        for (owner, grant) in grants {
            if options.shows(&grant.target) || options.shows(&grant.source) {
                uri_grants.push(UriGrant {
                    uri: grant.uri.as_str().to_owned(),
                    prefix: grant.prefix,
                    read: grant.mode & READ != 0,
                    write: grant.mode & WRITE != 0,
                    mode: grant.mode,
                    source: grant.source.clone(),
                    target: grant.target.clone(),
                    uid: grant.target_uid,
                    owner: describe(owner),
                });
            }
        }
        UriGrantsDump { uri_grants }
    }
}
