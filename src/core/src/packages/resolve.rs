//! Finds components by name, by authority or by intent, and orders the matches.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::sync::Arc;

use amsd_model::filter::IntentParts;
use amsd_model::intent::{flags, CATEGORY_DEFAULT};
use amsd_model::package::{Component, PLATFORM_SDK};
use amsd_model::protocol::{Caller, ResolveInfo};
use amsd_model::text::{truncated, Escaped};
use amsd_model::{
    ActivityInfo, ComponentKind, ComponentName, Error, Intent, IntentFilter, Match, ProviderInfo,
    ReceiverInfo, Result, ServiceInfo, Uid,
};
use serde::{Deserialize, Serialize};

use super::{builtin, InstalledPackage, PackageManager};

/// A component that accepts an intent.
#[derive(Clone, Debug)]
pub struct Resolved<C> {
    /// The component.
    pub info: Arc<C>,
    /// The uid of its package.
    pub uid: Uid,
    /// The priority of the filter that matched.
    pub priority: i32,
    /// How well the filter matched. An explicit intent needs none.
    pub quality: Option<Match>,
    /// Whether the filter has the category DEFAULT.
    pub is_default: bool,
    system: bool,
}

impl<C: Component> Resolved<C> {
    fn new(package: &InstalledPackage, info: &Arc<C>, by: Option<(&IntentFilter, Match)>) -> Self {
        let priority = by.map_or(0, |(filter, _)| filter.priority);
        // Or else any app could take the place of Home, or of the browser.
        let capped = C::KIND == ComponentKind::Activity && !package.system;
        Self {
            info: info.clone(),
            uid: package.uid,
            priority: if capped { priority.min(0) } else { priority },
            quality: by.map(|(_, quality)| quality),
            is_default: by.is_some_and(|(filter, _)| filter.has_category(CATEGORY_DEFAULT)),
            system: package.system,
        }
    }
}

/// The activity that an intent starts.
#[derive(Clone, Debug)]
pub enum Resolution {
    /// This one, for this reason.
    Found(Arc<ActivityInfo>, ResolvedBy),
    /// Any of these, best first. Android would ask the user.
    Ambiguous(Vec<Arc<ActivityInfo>>),
    /// None.
    NotFound,
}

/// Why an intent resolved to one activity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ResolvedBy {
    /// The intent names it.
    Explicit,
    /// No other matches.
    OnlyMatch,
    /// Its filter has a higher priority than all others that match.
    Priority,
    /// Others match as well, and it was set as the preferred one.
    Preferred,
}

/// Finds the components of the installed packages.
#[derive(Clone, Copy)]
pub(crate) struct ComponentResolver<'a> {
    pub(super) packages: &'a PackageManager,
}

/// Lookups by name.
impl<'a> ComponentResolver<'a> {
    /// The activity or alias of this name, if it is enabled.
    pub fn activity_info(&self, name: &ComponentName) -> Option<&'a Arc<ActivityInfo>> {
        self.enabled_component(name)
    }

    /// The manifest receiver of this name, if it is enabled.
    pub fn receiver_info(&self, name: &ComponentName) -> Option<&'a Arc<ReceiverInfo>> {
        self.enabled_component(name)
    }

    /// The provider of this name, if it is enabled.
    pub fn provider_info(&self, name: &ComponentName) -> Option<&'a Arc<ProviderInfo>> {
        self.enabled_component(name)
    }

    /// The provider of `authority`, if it is enabled.
    pub fn provider_by_authority(&self, authority: &str) -> Option<&'a Arc<ProviderInfo>> {
        let provider = self.packages.catalog.authority(authority)?;
        self.packages.get(&provider.name.package)?.enables(provider).then_some(provider)
    }

    /// As [`provider_by_authority`](Self::provider_by_authority), with Android's error if there is
    /// none.
    pub fn known_provider(&self, authority: &str) -> Result<&'a Arc<ProviderInfo>> {
        self.provider_by_authority(authority).ok_or_else(|| {
            let authority = Escaped(truncated(authority, 200));
            Error::illegal_argument(format!("Failed to find provider info for {authority}"))
        })
    }

    /// The enabled providers that run in a process, in the order of their creation.
    pub fn providers_of_process(&self, uid: Uid, process: &str) -> Vec<Arc<ProviderInfo>> {
        let mut providers = Vec::new();
        for package in self.packages.of_uid(uid) {
            let here = package.info.providers.iter().filter(|it| &*it.process == process);
            providers.extend(here.filter(|it| package.enables(it)).cloned());
        }
        providers.sort_by_key(|provider| Reverse(provider.init_order));
        providers
    }

    /// Why looking up the `kind` of this name found nothing.
    pub fn why_missing(&self, kind: ComponentKind, name: &ComponentName) -> String {
        let Some(package) = self.packages.get(&name.package) else {
            return format!("package {} is not installed", name.package);
        };
        let mut named = package.info.components().filter(|(_, it)| it.name == *name).peekable();
        let other_kind = named.peek().map(|(kind, _)| *kind);
        match (named.any(|(found, _)| found == kind), other_kind) {
            (true, _) if !package.is_enabled() => format!("package {} is disabled", name.package),
            (true, _) => format!("{kind} {} is disabled", name.short()),
            (false, Some(other)) => format!("{} is declared as <{other}>", name.short()),
            (false, None) => format!("package {} declares no {kind} {}", name.package, name.class),
        }
    }

    /// The component of this name, enabled or not, for a record that another server has made.
    pub fn declared<C: Component>(&self, name: &ComponentName) -> Result<Arc<C>, String> {
        match self.packages.catalog.component::<C>(name) {
            Some((_, component)) => Ok(component.clone()),
            None => Err(self.why_missing(C::KIND, name)),
        }
    }

    fn enabled_component<C: Component>(&self, name: &ComponentName) -> Option<&'a Arc<C>> {
        let (package, component) = self.packages.catalog.component::<C>(name)?;
        package.enables(component).then_some(component)
    }
}

/// Lookups by intent.
impl ComponentResolver<'_> {
    /// The activity that `caller` would start with `intent`. `resolved_type` is its provider's
    /// answer.
    pub fn resolve_activity(
        &self,
        caller: Caller,
        intent: &Intent,
        resolved_type: Option<&str>,
    ) -> Resolution {
        if let Some(name) = explicit_target(intent) {
            let found =
                |info: &Arc<ActivityInfo>| Resolution::Found(info.clone(), ResolvedBy::Explicit);
            return self.activity_info(name).map_or(Resolution::NotFound, found);
        }
        let query = IntentParts::new(intent, resolved_type);
        let mut matches = self.query_implicit::<ActivityInfo>(&query, true);
        // Android 14 keeps implicit intents away from private components, the sender's own too.
        if query.package.is_none()
            && !caller.is_privileged()
            && self.packages.target_sdk_of(caller.uid) >= PLATFORM_SDK
        {
            matches.retain(|it| it.info.exported);
        }
        let found = |it: &Resolved<ActivityInfo>, by| Resolution::Found(it.info.clone(), by);
        match (&matches[..], tied(&matches)) {
            ([], _) => Resolution::NotFound,
            ([only], _) => found(only, ResolvedBy::OnlyMatch),
            (_, [first]) => found(first, ResolvedBy::Priority),
            (_, tied) => match self.packages.preferred.choose(&query, tied) {
                Some(preferred) => found(preferred, ResolvedBy::Preferred),
                None => Resolution::Ambiguous(tied.iter().map(|it| it.info.clone()).collect()),
            },
        }
    }

    /// What the Home button starts: the built-in Home, unless another is preferred or outranks it.
    pub fn home_activity(&self) -> Arc<ActivityInfo> {
        match self.resolve_activity(Caller::SYSTEM, &Intent::home(), None) {
            Resolution::Found(info, _) => info,
            Resolution::Ambiguous(_) | Resolution::NotFound => Arc::new(builtin::home_activity()),
        }
    }

    /// The best service for `intent`.
    pub fn resolve_service(
        &self,
        intent: &Intent,
        resolved_type: Option<&str>,
    ) -> Option<Arc<ServiceInfo>> {
        self.query_components(intent, resolved_type, false).into_iter().next().map(|it| it.info)
    }

    /// The manifest receivers of `intent`, best first.
    pub fn query_receivers(
        &self,
        intent: &Intent,
        resolved_type: Option<&str>,
    ) -> Vec<Resolved<ReceiverInfo>> {
        self.query_components(intent, resolved_type, false)
    }

    /// The components of one kind that accept `intent`, best first. DEFAULT is not required.
    pub fn query_intent(&self, kind: ComponentKind, intent: &Intent) -> Vec<ResolveInfo> {
        match kind {
            ComponentKind::Activity => self.describe_matches::<ActivityInfo>(intent, false),
            ComponentKind::Service => self.describe_matches::<ServiceInfo>(intent, false),
            ComponentKind::Receiver => self.describe_matches::<ReceiverInfo>(intent, false),
            ComponentKind::Provider => self.describe_matches::<ProviderInfo>(intent, false),
        }
    }

    /// The activity that `intent` would start, or all the candidates if several match equally.
    pub fn resolve_intent(&self, caller: Caller, intent: &Intent) -> Vec<ResolveInfo> {
        let chosen = match self.resolve_activity(caller, intent, None) {
            Resolution::Found(info, _) => vec![info],
            Resolution::Ambiguous(candidates) => candidates,
            Resolution::NotFound => Vec::new(),
        };
        let chosen: BTreeSet<&ComponentName> = chosen.iter().map(|it| &it.name).collect();
        let mut matches = self.describe_matches::<ActivityInfo>(intent, true);
        matches.retain(|it| chosen.contains(&it.component));
        matches
    }

    fn describe_matches<C: Component>(
        &self,
        intent: &Intent,
        default_only: bool,
    ) -> Vec<ResolveInfo> {
        let describe = |it: Resolved<C>| ResolveInfo {
            component: it.info.name.clone(),
            process: it.info.process.to_string(),
            exported: it.info.exported,
            priority: it.priority,
            match_code: it.quality.map_or(0, Match::code),
            is_default: it.is_default,
        };
        self.query_components(intent, None, default_only).into_iter().map(describe).collect()
    }

    /// The enabled components of one kind that accept `intent`, best first.
    pub(super) fn query_components<C: Component>(
        &self,
        intent: &Intent,
        resolved_type: Option<&str>,
        default_only: bool,
    ) -> Vec<Resolved<C>> {
        if let Some(name) = explicit_target(intent) {
            let named = self.packages.catalog.component::<C>(name);
            let enabled = named.filter(|(package, info)| package.enables(info));
            return Vec::from_iter(
                enabled.map(|(package, info)| Resolved::new(package, info, None)),
            );
        }
        let mut matches =
            self.query_implicit::<C>(&IntentParts::new(intent, resolved_type), default_only);
        if excludes_stopped(intent) {
            matches.retain(|it| {
                self.packages.get(&it.info.name.package).is_some_and(|it| !it.stopped)
            });
        }
        matches
    }

    pub(super) fn query_implicit<C: Component>(
        &self,
        query: &IntentParts<'_>,
        default_only: bool,
    ) -> Vec<Resolved<C>> {
        let mut matches: Vec<Resolved<C>> = Vec::new();
        let mut test = |package: &InstalledPackage, info: &Arc<C>, filter: &IntentFilter| {
            // The filters of a component come together, and the first that matches counts.
            if matches.last().is_some_and(|last| Arc::ptr_eq(&last.info, info))
                || (default_only && !filter.has_category(CATEGORY_DEFAULT))
            {
                return;
            }
            let Ok(quality) = filter.matches(query) else { return };
            if package.enables(info) {
                matches.push(Resolved::new(package, info, Some((filter, quality))));
            }
        };
        match query.package {
            Some(name) => {
                if let Some(package) = self.packages.get(name) {
                    for info in C::of(&package.info) {
                        for filter in &info.filters {
                            test(package, info, filter);
                        }
                    }
                }
            }
            None => {
                for at in self.packages.catalog.filters(C::KIND).candidates(query) {
                    let Some(package) = self.packages.get(&at.package) else { continue };
                    let info = &C::of(&package.info)[at.component];
                    test(package, info, &info.filters[at.filter]);
                }
            }
        }
        // The sort is stable, so ties stay in the order of package name and manifest.
        matches.sort_by_key(|it| Reverse((it.priority, it.is_default, it.quality, it.system)));
        matches
    }
}

/// The first of the ordered `matches`, and all that have its priority.
pub(super) fn tied(matches: &[Resolved<ActivityInfo>]) -> &[Resolved<ActivityInfo>] {
    matches.chunk_by(|a, b| a.priority == b.priority).next().unwrap_or_default()
}

pub(super) fn explicit_target(intent: &Intent) -> Option<&ComponentName> {
    intent.component.as_ref().or_else(|| intent.selector.as_ref()?.component.as_ref())
}

pub(super) fn excludes_stopped(intent: &Intent) -> bool {
    intent.has_flags(flags::EXCLUDE_STOPPED_PACKAGES)
        && !intent.has_flags(flags::INCLUDE_STOPPED_PACKAGES)
}
