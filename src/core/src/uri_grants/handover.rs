//! URI grants in the handover schema.

use amsd_handover::content as saved;

use super::manager::{Grant, GrantOwner, NeededGrants, UriGrantsManager};

same_enum!(GrantOwner, saved::GrantOwner { Activity(activity), ServiceStart(service, start), Process(process), Explicit });
same_struct!(Grant, saved::Grant { uri, prefix, mode, source, target, target_uid, granter });

pub(crate) fn save(manager: &UriGrantsManager) -> saved::UriGrants {
    let grants = manager.grants.iter().map(|(&(owner, serial), grant)| saved::OwnedGrant {
        owner: owner.into(),
        serial,
        grant: grant.clone().into(),
    });
    saved::UriGrants { last_serial: manager.serial, grants: grants.collect() }
}

pub(crate) fn load(state: saved::UriGrants) -> UriGrantsManager {
    let mut manager = UriGrantsManager::default();
    manager.serial = state.last_serial;
    for saved::OwnedGrant { owner, serial, grant } in state.grants {
        manager.insert_as((owner.into(), serial), grant.into());
    }
    manager
}

pub(crate) fn save_needed(needed: NeededGrants) -> Vec<saved::Grant> {
    needed.0.into_iter().map(Into::into).collect()
}

pub(crate) fn load_needed(grants: Vec<saved::Grant>) -> NeededGrants {
    NeededGrants(grants.into_iter().map(Into::into).collect())
}
