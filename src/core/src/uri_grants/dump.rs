//! `dumpsys activity permissions`.

use amsd_dump::activity::{UriGrant, UriGrantsDump};
use amsd_dump::DumpOptions;
use amsd_model::intent::flags::{
    GRANT_READ_URI_PERMISSION as READ, GRANT_WRITE_URI_PERMISSION as WRITE,
};

use super::manager::{GrantOwner, UriGrantsManager};

fn describe(owner: GrantOwner) -> String {
    match owner {
        GrantOwner::Activity(activity) => format!("activity {activity}"),
        GrantOwner::ServiceStart(service, start) => format!("start {start} of service {service}"),
        GrantOwner::Process(process) => format!("process {process}"),
        GrantOwner::Explicit => "none".to_owned(),
    }
}

pub(crate) fn dump(manager: &UriGrantsManager, options: &DumpOptions) -> UriGrantsDump {
    let mut grants: Vec<_> = manager.all().collect();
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
