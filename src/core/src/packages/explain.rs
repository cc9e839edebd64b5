//! Says which filters an intent matches, and why the nearest others do not.

use std::collections::BTreeSet;
use std::fmt::Display;

use amsd_model::filter::IntentParts;
use amsd_model::intent::CATEGORY_DEFAULT;
use amsd_model::package::Component;
use amsd_model::text::Escaped;
use amsd_model::{
    ActivityInfo, ComponentKind, Intent, IntentFilter, Match, Mismatch, ProviderInfo, ReceiverInfo,
    ServiceInfo,
};

use super::resolve::{excludes_stopped, explicit_target};
use super::{InstalledPackage, PackageManager};

/// The most matches, and the most near misses, that are told.
const MOST_TOLD: usize = 8;
/// The most entries of a filter that a sentence lists.
const MOST_LISTED: usize = 5;

/// How far a filter got with an intent; greater is nearer to a match.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Miss {
    Filter(Mismatch),
    NotDefault,
    Stopped,
    Disabled,
}

impl Miss {
    /// A filter of files from any host is further from a link than one that names the link's host.
    fn nearness(self, filter: &IntentFilter) -> (bool, Self) {
        let any_host = filter.authorities.iter().all(|authority| authority.host == "*");
        let by_chance = any_host && matches!(self, Self::Filter(Mismatch::Path | Mismatch::Type));
        (self >= Self::Filter(Mismatch::Path) && !by_chance, self)
    }
}

/// Sentences on the components of `kind` that accept `intent`, and on those that nearly do.
pub(crate) fn explain_resolution(
    packages: &PackageManager,
    kind: ComponentKind,
    intent: &Intent,
    resolved_type: Option<&str>,
) -> Vec<String> {
    let sentences = match kind {
        ComponentKind::Activity => explain_as::<ActivityInfo>(packages, intent, resolved_type),
        ComponentKind::Service => explain_as::<ServiceInfo>(packages, intent, resolved_type),
        ComponentKind::Receiver => explain_as::<ReceiverInfo>(packages, intent, resolved_type),
        ComponentKind::Provider => explain_as::<ProviderInfo>(packages, intent, resolved_type),
    };
    sentences.into_iter().map(|sentence| Escaped(sentence).to_string()).collect()
}

fn explain_as<C: Component>(
    packages: &PackageManager,
    intent: &Intent,
    resolved_type: Option<&str>,
) -> Vec<String> {
    let default_only = C::KIND == ComponentKind::Activity;
    let matches = packages.resolver().query_components::<C>(intent, resolved_type, default_only);
    if let Some(name) = explicit_target(intent) {
        let short = name.short();
        if matches.is_empty() {
            let cause = packages.resolver().why_missing(C::KIND, name);
            return vec![format!("The intent names {short}, but {cause}.")];
        }
        return vec![format!("The intent names {short}, so no filter is looked at.")];
    }
    let mut sentences = Vec::from_iter(matches.iter().take(MOST_TOLD).map(|it| {
        let by = it.quality.map_or("", last_compared);
        format!("{} matches by {by}, with priority {}.", it.info.name.short(), it.priority)
    }));
    match matches.len() {
        0 => sentences.push(format!("No {} accepts {intent}.", C::KIND)),
        1..=MOST_TOLD => {}
        count => sentences.push(format!("{} more match.", count - MOST_TOLD)),
    }

    let query = IntentParts::new(intent, resolved_type);
    let any_action = IntentParts { action: None, ..query.clone() };
    let matched: BTreeSet<_> = matches.iter().map(|it| &it.info.name).collect();
    let mut misses = Vec::new();
    for package in packages_near(packages, C::KIND, &query) {
        for info in C::of(&package.info).iter().filter(|it| !matched.contains(&it.name)) {
            let missed = |filter: &IntentFilter| match filter.matches(&query) {
                Err(Mismatch::Action) if !only_action_differs(filter, &any_action) => None,
                Err(mismatch) => Some(Miss::Filter(mismatch)),
                Ok(_) if !package.enables(info) => Some(Miss::Disabled),
                Ok(_) if package.stopped && excludes_stopped(intent) => Some(Miss::Stopped),
                Ok(_) if default_only && !filter.has_category(CATEGORY_DEFAULT) => {
                    Some(Miss::NotDefault)
                }
                Ok(_) => None,
            };
            let all = info.filters.iter().filter_map(|filter| Some((missed(filter)?, filter)));
            misses.extend(
                all.max_by_key(|(miss, filter)| miss.nearness(filter))
                    .map(|(miss, filter)| (miss, &info.name, filter)),
            );
        }
    }
    misses.sort_by_key(|(miss, _, filter)| std::cmp::Reverse(miss.nearness(filter)));
    for (miss, name, filter) in misses.into_iter().take(MOST_TOLD) {
        let cause = match miss {
            Miss::Filter(mismatch) => describe(mismatch, filter, &query),
            Miss::NotDefault => {
                format!("its filter lacks {CATEGORY_DEFAULT}, which an implicit start needs")
            }
            Miss::Stopped => {
                "its package is stopped: it has not run since it was installed or force-stopped"
                    .into()
            }
            Miss::Disabled => packages.resolver().why_missing(C::KIND, name),
        };
        sentences.push(format!("{} nearly matches, but {cause}.", name.short()));
    }
    sentences
}

/// The packages with a filter that has the query's action, or might match but for the action.
fn packages_near<'a>(
    packages: &'a PackageManager,
    kind: ComponentKind,
    query: &IntentParts<'_>,
) -> Vec<&'a InstalledPackage> {
    if let Some(name) = query.package {
        return Vec::from_iter(packages.get(name));
    }
    let index = packages.catalog.filters(kind);
    let by_data = index.candidates(&IntentParts { action: None, ..query.clone() });
    let by_action = query.action.into_iter().flat_map(|action| index.with_action(action));
    let names: BTreeSet<_> = by_action.chain(&by_data).map(|at| &at.package).collect();
    names.into_iter().filter_map(|name| packages.get(name)).collect()
}

/// Whether the filter would take the intent's data under another action.
fn only_action_differs(filter: &IntentFilter, any_action: &IntentParts<'_>) -> bool {
    filter.matches(any_action).is_ok_and(|found| found != Match::Empty)
}

fn last_compared(quality: Match) -> &'static str {
    match quality {
        Match::Empty => "action",
        Match::Scheme => "scheme",
        Match::Host => "host",
        Match::Port => "host and port",
        Match::Path => "path",
        Match::SchemeSpecificPart => "scheme-specific part",
        Match::Type => "type",
    }
}

fn describe(mismatch: Mismatch, filter: &IntentFilter, query: &IntentParts<'_>) -> String {
    match mismatch {
        Mismatch::Action => differs("action", query.action, &filter.actions),
        Mismatch::UnwantedData => "its filter takes no data and no type".into(),
        Mismatch::Scheme if filter.schemes.is_empty() => {
            differs("scheme", query.scheme, &["content", "file"])
        }
        Mismatch::Scheme => differs("scheme", query.scheme, &filter.schemes),
        Mismatch::SchemeSpecificPart => {
            differs("scheme-specific part", query.ssp.as_ref(), &filter.ssps)
        }
        Mismatch::Host => {
            differs("host", query.data.and_then(|it| it.authority()), &filter.authorities)
        }
        Mismatch::Path => differs("path", query.path.as_ref(), &filter.paths),
        Mismatch::Type => differs("type", query.mime_type, &filter.types),
        Mismatch::Category => {
            differs("category", filter.missing_category(query), &filter.categories)
        }
    }
}

fn differs(part: &str, given: Option<impl Display>, listed: &[impl Display]) -> String {
    let given = given.map_or(format!("no {part}"), |given| format!("the {part} {given}"));
    let told = Vec::from_iter(listed.iter().take(MOST_LISTED).map(ToString::to_string)).join(", ");
    match listed.len() {
        0 => format!("the intent has {given} and its filter takes none"),
        1..=MOST_LISTED => format!("the intent has {given} and its filter takes {told}"),
        count => format!(
            "the intent has {given} and its filter takes {told} and {} more",
            count - MOST_LISTED
        ),
    }
}
