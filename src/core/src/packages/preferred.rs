//! Preferred activities: the answer to "which app, always?".

use std::collections::{BTreeMap, BTreeSet};

use amsd_model::intent::CATEGORY_DEFAULT;
use amsd_model::protocol::Caller;
use amsd_model::{permission, ActivityInfo, ComponentName, Error, Intent, Match, Query, Result};
use serde::{Deserialize, Serialize};

use super::resolve::tied;
use super::Resolved;
use crate::{Core, Effect, Stored};

pub(super) type Preferences = BTreeMap<Situation, Choice>;

/// The parts of an intent that a preference is remembered by.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Situation {
    pub action: Option<String>,
    pub categories: BTreeSet<String>,
    pub mime_type: Option<String>,
    pub scheme: Option<String>,
    pub host: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Choice {
    pub chosen: ComponentName,
    /// Those that it was chosen from. A newcomer opens the question again.
    among: BTreeSet<ComponentName>,
}

impl Situation {
    /// The host counts only if some candidate looks at it: one browser serves all sites.
    fn new(query: &Query<'_>, candidates: &[Resolved<ActivityInfo>]) -> Self {
        let best = candidates.iter().filter_map(|it| it.quality).max();
        let by_host = matches!(best, Some(Match::Host | Match::Port | Match::Path));
        let local = query.mime_type.is_some() && matches!(query.scheme, Some("content" | "file"));
        Self {
            action: query.action.map(Into::into),
            categories: query
                .categories
                .iter()
                .filter(|it| *it != CATEGORY_DEFAULT)
                .cloned()
                .collect(),
            mime_type: query.mime_type.map(Into::into),
            scheme: query.scheme.filter(|_| !local).map(Into::into),
            host: query.host.as_deref().filter(|_| by_host).map(Into::into),
        }
    }
}

impl Core {
    /// Has intents like `intent` start `chosen` wherever several activities match them equally.
    pub fn set_preferred_activity(
        &mut self,
        caller: Caller,
        intent: Intent,
        chosen: ComponentName,
    ) -> Result<()> {
        let needed = permission::SET_PREFERRED_APPLICATIONS;
        self.enforce_permission(caller, needed, "setPreferredActivity()")?;
        let query = Query::new(&intent, None);
        let matches = self.query_implicit(&query, true);
        let among: BTreeSet<_> = tied(&matches).iter().map(|it| it.info.name.clone()).collect();
        if !among.contains(&chosen) {
            let cause = format!("{} is not among the best matches for {intent}", chosen.short());
            return Err(Error::illegal_argument(cause));
        }
        let situation = Situation::new(&query, tied(&matches));
        let limit = self.config.limit_preferred_activities;
        let preferred = &mut self.packages.preferred;
        if preferred.len() >= limit && !preferred.contains_key(&situation) {
            return Err(Error::limit("limit.preferred_activities", limit, "preferred activities"));
        }
        preferred.insert(situation, Choice { chosen, among });
        self.emit(Effect::Store(Stored::PackageSettings));
        Ok(())
    }

    /// Forgets every preference for an activity of `package`, which may ask for this itself.
    pub fn clear_preferred_activities(&mut self, caller: Caller, package: String) -> Result<()> {
        if self.known_package(&package)?.uid != caller.uid {
            let needed = permission::SET_PREFERRED_APPLICATIONS;
            self.enforce_permission(caller, needed, "clearPackagePreferredActivities()")?;
        }
        self.forget_preferences_for(&package);
        Ok(())
    }

    pub(super) fn forget_preferences_for(&mut self, package: &str) {
        let before = self.packages.preferred.len();
        self.packages.preferred.retain(|_, choice| &*choice.chosen.package != package);
        if self.packages.preferred.len() != before {
            self.emit(Effect::Store(Stored::PackageSettings));
        }
    }

    pub(super) fn preferred_among<'a>(
        &self,
        query: &Query<'_>,
        candidates: &'a [Resolved<ActivityInfo>],
    ) -> Option<&'a Resolved<ActivityInfo>> {
        let choice = self.packages.preferred.get(&Situation::new(query, candidates))?;
        let all_known = candidates.iter().all(|it| choice.among.contains(&it.info.name));
        candidates.iter().find(|it| all_known && it.info.name == choice.chosen)
    }
}
