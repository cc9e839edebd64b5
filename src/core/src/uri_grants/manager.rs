//! The grants in force, filed by URI and by owner.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use amsd_model::{ActivityId, ProcessId, ServiceId, Uid, Uri};
use serde::{Deserialize, Serialize};

use crate::content_path::{ancestors, content_authority, path_key};
use crate::packages::PackageManager;
use crate::uid_counter::UidCounter;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Grant {
    pub uri: Uri,
    /// It covers all that lies under the URI.
    pub prefix: bool,
    /// An intent's read and write flags.
    pub mode: u32,
    /// The provider's package.
    pub source: Arc<str>,
    pub target: Arc<str>,
    pub target_uid: Uid,
    /// Whose limit it counts against.
    pub granter: Uid,
}

/// What a grant lasts as long as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum GrantOwner {
    Activity(ActivityId),
    /// One start of a service, by its start id.
    ServiceStart(ServiceId, i32),
    Process(ProcessId),
    /// It was made by a call, and lasts until it is revoked.
    Explicit,
}

/// Grants that have been checked, and wait for their owner to exist.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct NeededGrants(pub(super) Vec<Grant>);

/// An owner, and a serial number.
pub(super) type GrantId = (GrantOwner, u64);

/// The ways of access that are to be taken from some grants.
pub(crate) struct Revocation {
    pub(super) grants: Vec<GrantId>,
    pub(super) mode: u32,
}

/// The grants of one authority to one uid, by path.
type Paths = BTreeMap<String, BTreeSet<GrantId>>;

/// The grants in force, as Android's UriGrantsManagerService has them.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct UriGrantsManager {
    pub(super) serial: u64,
    pub(super) grants: BTreeMap<GrantId, Grant>,
    by_authority: BTreeMap<String, BTreeMap<Uid, Paths>>,
    pub(super) made: UidCounter,
}

impl UriGrantsManager {
    /// Makes checked grants, which last as long as `owner`.
    pub fn grant(&mut self, packages: &PackageManager, needed: NeededGrants, owner: GrantOwner) {
        for grant in needed.0 {
            // Either package may have gone since the check.
            if packages.uid_of(&grant.target) == Some(grant.target_uid)
                && packages.get(&grant.source).is_some()
            {
                self.insert(owner, grant);
            }
        }
    }

    /// Takes back what [`UriAccess::check_revoke`](super::UriAccess::check_revoke) has allowed.
    pub fn revoke(&mut self, revocation: Revocation) {
        for id in revocation.grants {
            let Some(grant) = self.grants.get_mut(&id) else { continue };
            grant.mode &= !revocation.mode;
            if grant.mode == 0 {
                self.remove(id);
            }
        }
    }

    /// Ends the grants of `owner`.
    pub fn release(&mut self, owner: GrantOwner) {
        self.release_range(owner, owner);
    }

    /// Ends the grants of the starts of `service` up to the start id `last`.
    pub fn release_starts(&mut self, service: ServiceId, last: i32) {
        let start = |id| GrantOwner::ServiceStart(service, id);
        self.release_range(start(i32::MIN), start(last));
    }

    /// Ends the grants to `package`, and those of its providers' URIs.
    pub fn on_package_stopped(&mut self, package: &str) {
        let ended =
            self.grants.iter().filter(|(_, it)| *it.source == *package || *it.target == *package);
        let ended: Vec<_> = ended.map(|(id, _)| *id).collect();
        for id in ended {
            self.remove(id);
        }
    }

    /// Whether `uid` has been granted `uri` in each way that `mode` names, and with `prefix`, all
    /// under it too.
    pub(super) fn is_granted(&self, uid: Uid, uri: &Uri, mode: u32, prefix: bool) -> bool {
        let covering = self.covering(uid, uri).filter(|grant| grant.prefix || !prefix);
        let granted = covering.fold(0, |granted, grant| granted | grant.mode);
        mode != 0 && granted & mode == mode
    }

    pub(super) fn all(&self) -> impl Iterator<Item = (GrantOwner, &Grant)> {
        self.grants.iter().map(|((owner, _), grant)| (*owner, grant))
    }

    fn paths(&self, uid: Uid, uri: &Uri) -> Option<&Paths> {
        self.by_authority.get(content_authority(uri)?)?.get(&uid)
    }

    /// Whether `uid` has been granted any URI of `authority`.
    pub(super) fn any_in(&self, uid: Uid, authority: &str) -> bool {
        self.by_authority.get(authority).is_some_and(|uids| uids.contains_key(&uid))
    }

    /// The grants to `uid` that include `uri`.
    fn covering<'a>(&'a self, uid: Uid, uri: &'a Uri) -> impl Iterator<Item = &'a Grant> {
        let key = path_key(uri);
        let at = |paths: &'a Paths| {
            ancestors(&key).filter_map(|path| paths.get(path)).collect::<Vec<_>>()
        };
        let ids = self.paths(uid, uri).map(at).into_iter().flatten().flatten();
        // A provider that serves files may take ".." out from under the prefix.
        let climbs = uri.path().is_some_and(|path| path.split('/').any(|segment| segment == ".."));
        ids.filter_map(|id| self.grants.get(id))
            .filter(move |it| it.uri == *uri || (it.prefix && !climbs))
    }

    /// The grants, to anybody, of the path `key` and of all under it.
    pub(super) fn under<'a>(
        &'a self,
        authority: &str,
        key: &str,
    ) -> impl Iterator<Item = (GrantId, &'a Grant)> {
        let uids = self.by_authority.get(authority).into_iter().flat_map(BTreeMap::values);
        let at = uids.flat_map(|paths| {
            paths.range(key.to_owned()..).take_while(|(path, _)| path.starts_with(key))
        });
        let ids: Vec<_> = at.flat_map(|(_, ids)| ids).collect();
        ids.into_iter().filter_map(|id| Some((*id, self.grants.get(id)?)))
    }

    /// A grant that its owner has already takes no more room.
    fn insert(&mut self, owner: GrantOwner, grant: Grant) {
        let paths = self.paths(grant.target_uid, &grant.uri);
        let ids = paths.and_then(|paths| paths.get(&path_key(&grant.uri)));
        let mut own = ids.into_iter().flat_map(|ids| ids.range((owner, 0)..=(owner, u64::MAX)));
        if own.all(|id| self.grants.get(id) != Some(&grant)) {
            self.serial += 1;
            self.insert_as((owner, self.serial), grant);
        }
    }

    pub(super) fn insert_as(&mut self, id: GrantId, grant: Grant) {
        let authority = grant.uri.authority().unwrap_or_default().to_owned();
        let paths =
            self.by_authority.entry(authority).or_default().entry(grant.target_uid).or_default();
        paths.entry(path_key(&grant.uri)).or_default().insert(id);
        self.made.add(grant.granter);
        self.grants.insert(id, grant);
    }

    fn release_range(&mut self, first: GrantOwner, last: GrantOwner) {
        while let Some((id, _)) = self.grants.range((first, 0)..=(last, u64::MAX)).next() {
            self.remove(*id);
        }
    }

    fn remove(&mut self, id: GrantId) -> Option<()> {
        let grant = self.grants.remove(&id)?;
        self.made.remove(grant.granter);
        let (authority, key) = (grant.uri.authority()?, path_key(&grant.uri));
        let uids = self.by_authority.get_mut(authority)?;
        let paths = uids.get_mut(&grant.target_uid)?;
        let ids = paths.get_mut(&key)?;
        ids.remove(&id);
        if ids.is_empty() {
            paths.remove(&key);
        }
        if paths.is_empty() {
            uids.remove(&grant.target_uid);
        }
        if uids.is_empty() {
            self.by_authority.remove(authority);
        }
        Some(())
    }

    /// Checks the indexes, and that each grant's owner and target are still there.
    pub fn check(
        &self,
        packages: &PackageManager,
        exists: impl Fn(GrantOwner) -> bool,
    ) -> Result<(), String> {
        let mut filed: BTreeMap<String, BTreeMap<Uid, Paths>> = BTreeMap::new();
        for (id, grant) in &self.grants {
            let uids =
                filed.entry(grant.uri.authority().unwrap_or_default().to_owned()).or_default();
            uids.entry(grant.target_uid)
                .or_default()
                .entry(path_key(&grant.uri))
                .or_default()
                .insert(*id);
        }
        let made: UidCounter = self.grants.values().map(|grant| grant.granter).collect();
        if filed != self.by_authority || made != self.made {
            return Err("URI grants are misfiled".into());
        }
        for (owner, grant) in self.all() {
            if !exists(owner) || packages.uid_of(&grant.target) != Some(grant.target_uid) {
                let (uri, target) = (grant.uri.as_str(), &grant.target);
                return Err(format!("the grant of {uri} to {target} has outlived it or {owner:?}"));
            }
        }
        Ok(())
    }
}
