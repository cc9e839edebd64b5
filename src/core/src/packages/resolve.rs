//! Finds the components that an intent is for, and ranks them.

use std::cmp::Reverse;
use std::sync::Arc;

use amsd_model::intent::{flags, CATEGORY_DEFAULT};
use amsd_model::package::{Component, PLATFORM_SDK};
use amsd_model::protocol::Caller;
use amsd_model::{
    ActivityInfo, ComponentName, Intent, IntentFilter, Match, Query, ReceiverInfo, ServiceInfo, Uid,
};
use serde::{Deserialize, Serialize};

use super::{builtin, InstalledPackage};
use crate::Core;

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
        let capped = C::KIND == amsd_model::ComponentKind::Activity && !package.system;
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

impl Core {
    /// The activity that `caller` would start with `intent`. `resolved_type` is its provider's answer.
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
        let query = Query::new(intent, resolved_type);
        let mut matches = self.query_implicit::<ActivityInfo>(&query, true);
        // Android 14 keeps implicit intents away from private components, the sender's own too.
        if query.package.is_none()
            && !caller.is_privileged()
            && self.target_sdk_of(caller.uid) >= PLATFORM_SDK
        {
            matches.retain(|it| it.info.exported);
        }
        let found = |it: &Resolved<ActivityInfo>, by| Resolution::Found(it.info.clone(), by);
        match (&matches[..], tied(&matches)) {
            ([], _) => Resolution::NotFound,
            ([only], _) => found(only, ResolvedBy::OnlyMatch),
            (_, [first]) => found(first, ResolvedBy::Priority),
            (_, tied) => match self.preferred_among(&query, tied) {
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
            self.query_implicit::<C>(&Query::new(intent, resolved_type), default_only);
        if excludes_stopped(intent) {
            matches.retain(|it| self.package(&it.info.name.package).is_some_and(|it| !it.stopped));
        }
        matches
    }

    pub(super) fn query_implicit<C: Component>(
        &self,
        query: &Query<'_>,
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
            if let Some(quality) = filter.matches(query).ok().filter(|_| package.enables(info)) {
                matches.push(Resolved::new(package, info, Some((filter, quality))));
            }
        };
        match query.package {
            Some(name) => {
                for package in self.package(name).into_iter() {
                    for info in C::of(&package.info) {
                        info.filters.iter().for_each(|filter| test(package, info, filter));
                    }
                }
            }
            None => {
                for at in self.packages.catalog.filters(C::KIND).candidates(query) {
                    let Some(package) = self.package(&at.package) else { continue };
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

/// The first of the ranked `matches`, and all that have its priority.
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
