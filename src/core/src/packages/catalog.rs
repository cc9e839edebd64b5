//! The installed packages, and every index over what they declare.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use amsd_model::package::Component;
use amsd_model::{
    ComponentInfo, ComponentKind, ComponentName, PackageInfo, ProtectionLevel, ProviderInfo, Uid,
};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{FilterIndex, InstalledPackage};

/// Where a filter is: its package, and its position among that kind's components and their filters.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct FilterAt {
    pub package: Arc<str>,
    pub component: usize,
    pub filter: usize,
}

/// Who defined a permission, and how.
#[derive(Clone)]
pub(super) struct Definition {
    pub package: Arc<str>,
    pub uid: Uid,
    pub level: ProtectionLevel,
}

#[derive(Clone)]
struct Entry {
    package: InstalledPackage,
    positions: BTreeMap<(ComponentKind, Arc<str>), usize>,
}

/// It is saved as the list of packages; the indexes are built again from that.
#[derive(Clone, Default)]
pub(super) struct Catalog {
    entries: BTreeMap<Arc<str>, Entry>,
    by_uid: BTreeMap<Uid, BTreeSet<Arc<str>>>,
    shared_uids: BTreeMap<String, Uid>,
    authorities: BTreeMap<String, Arc<ProviderInfo>>,
    /// Packages of one uid may define the same permission; the first by name counts.
    permissions: BTreeMap<String, BTreeMap<Arc<str>, Definition>>,
    filters: [FilterIndex<FilterAt>; 4],
}

impl Catalog {
    /// Adds a package, in place of any of its name.
    pub fn insert(&mut self, package: InstalledPackage) {
        let (info, uid) = (package.info.clone(), package.uid);
        self.remove(&info.name);
        self.by_uid.entry(uid).or_default().insert(info.name.clone());
        self.shared_uids.extend(info.shared_user.clone().map(|name| (name, uid)));
        for provider in &info.providers {
            let authorities = provider.authorities.iter();
            self.authorities.extend(authorities.map(|name| (name.clone(), provider.clone())));
        }
        for permission in &info.permissions {
            let definition =
                Definition { package: info.name.clone(), uid, level: permission.level };
            let definitions = self.permissions.entry(permission.name.clone()).or_default();
            definitions.insert(info.name.clone(), definition);
        }
        let mut positions = BTreeMap::new();
        for (kind, position, component) in numbered_components(&info) {
            positions.insert((kind, component.name.class.clone()), position);
            for (at, filter) in filters_at(&info, position).zip(&component.filters) {
                self.filters[kind as usize].insert(at, filter);
            }
        }
        self.entries.insert(info.name.clone(), Entry { package, positions });
    }

    pub fn remove(&mut self, name: &str) {
        let Some(Entry { package, .. }) = self.entries.remove(name) else { return };
        let InstalledPackage { info, uid, .. } = package;
        if self.by_uid.get_mut(&uid).is_some_and(|names| names.remove(name) && names.is_empty()) {
            self.by_uid.remove(&uid);
            if let Some(shared) = &info.shared_user {
                self.shared_uids.remove(shared);
            }
        }
        for authority in info.providers.iter().flat_map(|provider| &provider.authorities) {
            self.authorities.remove(authority);
        }
        for permission in &info.permissions {
            let definitions = self.permissions.get_mut(&permission.name);
            if definitions.is_some_and(|all| all.remove(name).is_some() && all.is_empty()) {
                self.permissions.remove(&permission.name);
            }
        }
        for (kind, position, component) in numbered_components(&info) {
            for (at, filter) in filters_at(&info, position).zip(&component.filters) {
                self.filters[kind as usize].remove(&at, filter);
            }
        }
    }

    pub fn get(&self, name: &str) -> Option<&InstalledPackage> {
        self.entries.get(name).map(|entry| &entry.package)
    }

    /// For changing anything but `info` and `uid`, which are indexed.
    pub fn state_mut(&mut self, name: &str) -> Option<&mut InstalledPackage> {
        self.entries.get_mut(name).map(|entry| &mut entry.package)
    }

    pub fn all(&self) -> impl ExactSizeIterator<Item = &InstalledPackage> {
        self.entries.values().map(|entry| &entry.package)
    }

    pub fn of_uid(&self, uid: Uid) -> impl Iterator<Item = &InstalledPackage> {
        self.by_uid.get(&uid).into_iter().flatten().filter_map(|name| self.get(name))
    }

    pub fn shared_uid(&self, shared_user: &str) -> Option<Uid> {
        self.shared_uids.get(shared_user).copied()
    }

    /// The component `name`, enabled or not, with its package.
    pub fn component<C: Component>(
        &self,
        name: &ComponentName,
    ) -> Option<(&InstalledPackage, &Arc<C>)> {
        let Entry { package, positions } = self.entries.get(&name.package)?;
        let position = *positions.get(&(C::KIND, name.class.clone()))?;
        Some((package, C::of(&package.info).get(position)?))
    }

    pub fn authority(&self, authority: &str) -> Option<&Arc<ProviderInfo>> {
        self.authorities.get(authority)
    }

    pub fn permission(&self, name: &str) -> Option<&Definition> {
        self.permissions.get(name)?.values().next()
    }

    pub fn permissions(&self) -> impl Iterator<Item = (&String, &Definition)> {
        self.permissions.iter().filter_map(|(name, all)| Some((name, all.values().next()?)))
    }

    pub fn filters(&self, kind: ComponentKind) -> &FilterIndex<FilterAt> {
        &self.filters[kind as usize]
    }
}

/// Every component, with its position among those of its kind.
fn numbered_components(
    info: &PackageInfo,
) -> impl Iterator<Item = (ComponentKind, usize, &ComponentInfo)> {
    let mut counts = [0; 4];
    info.components().map(move |(kind, component)| {
        counts[kind as usize] += 1;
        (kind, counts[kind as usize] - 1, component)
    })
}

fn filters_at(info: &PackageInfo, component: usize) -> impl Iterator<Item = FilterAt> + '_ {
    (0..).map(move |filter| FilterAt { package: info.name.clone(), component, filter })
}

impl Serialize for Catalog {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.all())
    }
}

impl<'de> Deserialize<'de> for Catalog {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut catalog = Self::default();
        for package in Vec::deserialize(deserializer)? {
            catalog.insert(package);
        }
        Ok(catalog)
    }
}
