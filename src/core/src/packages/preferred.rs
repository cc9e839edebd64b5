//! Preferred activities: the answer to "which app, always?".

use std::collections::{BTreeMap, BTreeSet};

use amsd_model::filter::IntentParts;
use amsd_model::intent::CATEGORY_DEFAULT;
use amsd_model::{ActivityInfo, ComponentName, Error, Intent, Match, Result};
use serde::{Deserialize, Serialize};

use super::resolve::tied;
use super::Resolved;

/// The choices that have been made.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct PreferredActivities(pub BTreeMap<PreferenceKey, Choice>);

/// The parts of an intent that a preference is remembered by.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct PreferenceKey {
    pub action: Option<String>,
    pub categories: BTreeSet<String>,
    pub mime_type: Option<String>,
    pub scheme: Option<String>,
    pub host: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Choice {
    pub chosen: ComponentName,
    /// The activities that it was chosen from. If another one matches, the choice does not apply.
    among: BTreeSet<ComponentName>,
}

impl PreferenceKey {
    /// The host counts only if some candidate looks at it: one browser serves all sites.
    fn new(query: &IntentParts<'_>, candidates: &[Resolved<ActivityInfo>]) -> Self {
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
            scheme: if local { None } else { query.scheme.map(Into::into) },
            host: if by_host { query.host.as_deref().map(Into::into) } else { None },
        }
    }
}

impl PreferredActivities {
    /// Has intents like `intent` start `chosen`, which must be among the best of its `matches`.
    pub fn set(
        &mut self,
        intent: &Intent,
        matches: &[Resolved<ActivityInfo>],
        chosen: ComponentName,
        limit: usize,
    ) -> Result<()> {
        let among: BTreeSet<_> = tied(matches).iter().map(|it| it.info.name.clone()).collect();
        if !among.contains(&chosen) {
            let cause = format!("{} is not among the best matches for {intent}", chosen.short());
            return Err(Error::illegal_argument(cause));
        }
        let key = PreferenceKey::new(&IntentParts::new(intent, None), tied(matches));
        if self.0.len() >= limit && !self.0.contains_key(&key) {
            return Err(Error::limit("limit.preferred_activities", limit, "preferred activities"));
        }
        self.0.insert(key, Choice { chosen, among });
        Ok(())
    }

    /// Forgets every preference for an activity of `package`. Returns whether there was any.
    pub fn clear(&mut self, package: &str) -> bool {
        let before = self.0.len();
        self.0.retain(|_, choice| &*choice.chosen.package != package);
        self.0.len() != before
    }

    /// The preferred one among `candidates`, which match `query` equally.
    pub fn choose<'a>(
        &self,
        query: &IntentParts<'_>,
        candidates: &'a [Resolved<ActivityInfo>],
    ) -> Option<&'a Resolved<ActivityInfo>> {
        let choice = self.0.get(&PreferenceKey::new(query, candidates))?;
        if candidates.iter().any(|it| !choice.among.contains(&it.info.name)) {
            return None;
        }
        candidates.iter().find(|it| it.info.name == choice.chosen)
    }
}
