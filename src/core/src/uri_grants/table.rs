//! The grants in force, filed by URI and by owner.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use amsd_model::{Uid, Uri};
use serde::{Deserialize, Serialize};

use super::GrantOwner;
use crate::content_path::{ancestors, content_authority, path_key};
use crate::tally::Tally;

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

/// An owner, and a serial number.
pub(super) type GrantId = (GrantOwner, u64);
/// The grants of one authority to one uid, by path.
type Paths = BTreeMap<String, BTreeSet<GrantId>>;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct UriGrants {
    serial: u64,
    grants: BTreeMap<GrantId, Grant>,
    by_authority: BTreeMap<String, BTreeMap<Uid, Paths>>,
    pub(super) made: Tally,
}

impl UriGrants {
    pub(super) fn all(&self) -> impl Iterator<Item = (GrantOwner, &Grant)> {
        self.grants.iter().map(|((owner, _), grant)| (*owner, grant))
    }

    fn paths(&self, uid: Uid, uri: &Uri) -> Option<&Paths> {
        self.by_authority.get(content_authority(uri)?)?.get(&uid)
    }

    pub(super) fn any_in(&self, uid: Uid, authority: &str) -> bool {
        self.by_authority.get(authority).is_some_and(|uids| uids.contains_key(&uid))
    }

    /// The grants to `uid` that include `uri`.
    pub(super) fn covering<'a>(
        &'a self,
        uid: Uid,
        uri: &'a Uri,
    ) -> impl Iterator<Item = &'a Grant> {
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
    pub(super) fn insert(&mut self, owner: GrantOwner, grant: Grant) {
        let authority = grant.uri.authority().unwrap_or_default().to_owned();
        let paths =
            self.by_authority.entry(authority).or_default().entry(grant.target_uid).or_default();
        let ids = paths.entry(path_key(&grant.uri)).or_default();
        if ids.range((owner, 0)..=(owner, u64::MAX)).all(|id| self.grants.get(id) != Some(&grant)) {
            self.serial += 1;
            ids.insert((owner, self.serial));
            self.made.add(grant.granter);
            self.grants.insert((owner, self.serial), grant);
        }
    }

    /// Takes `mode` from a grant, which ends if none is left.
    pub(super) fn withdraw(&mut self, id: GrantId, mode: u32) {
        let Some(grant) = self.grants.get_mut(&id) else { return };
        grant.mode &= !mode;
        if grant.mode == 0 {
            self.remove(id);
        }
    }

    pub(super) fn release(&mut self, first: GrantOwner, last: GrantOwner) {
        while let Some((id, _)) = self.grants.range((first, 0)..=(last, u64::MAX)).next() {
            self.remove(*id);
        }
    }

    pub(super) fn remove_where(&mut self, doomed: impl Fn(&Grant) -> bool) {
        let ids: Vec<_> =
            self.grants.iter().filter(|(_, grant)| doomed(grant)).map(|(id, _)| *id).collect();
        for id in ids {
            self.remove(id);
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

    pub(super) fn check(&self) -> Result<(), String> {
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
        let made: Tally = self.grants.values().map(|grant| grant.granter).collect();
        (filed == self.by_authority && made == self.made)
            .then_some(())
            .ok_or_else(|| "URI grants are misfiled".into())
    }
}
