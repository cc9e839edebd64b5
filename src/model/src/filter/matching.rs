//! Tests one intent against one filter.

use std::borrow::Cow;
use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::{Authority, IntentFilter, Pattern};
use crate::{Intent, Uri};

/// How specifically a filter matched; greater is better. The numbers are Android's `MATCH_CATEGORY_` codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[allow(missing_docs)] // Each is named for the last part that was compared.
pub enum Match {
    Empty = 0x10_0000,
    Scheme = 0x20_0000,
    Host = 0x30_0000,
    Port = 0x40_0000,
    Path = 0x50_0000,
    SchemeSpecificPart = 0x58_0000,
    Type = 0x60_0000,
}

impl Match {
    /// What Android's `IntentFilter.match` returns, the normal adjustment included.
    pub fn code(self) -> i32 {
        self as i32 + 0x8000
    }
}

/// The first test that an intent failed, in the order that they are made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[allow(missing_docs)] // Each is named for the part that differed.
pub enum Mismatch {
    Action,
    /// The intent has data or a type, and the filter lists neither.
    UnwantedData,
    Scheme,
    SchemeSpecificPart,
    Host,
    Path,
    Type,
    Category,
}

impl Mismatch {
    /// Android's `NO_MATCH_` code.
    pub fn code(self) -> i32 {
        match self {
            Self::Type => -1,
            Self::UnwantedData
            | Self::Scheme
            | Self::SchemeSpecificPart
            | Self::Host
            | Self::Path => -2,
            Self::Action => -3,
            Self::Category => -4,
        }
    }
}

/// The parts of an intent that filters look at.
///
/// The intent is parsed once, so that the cost of each filter does not grow with the intent.
#[derive(Clone, Debug)]
pub struct IntentParts<'a> {
    /// The action.
    pub action: Option<&'a str>,
    /// The intent's own type, or the one that its provider gave.
    pub mime_type: Option<&'a str>,
    /// The data's scheme.
    pub scheme: Option<&'a str>,
    /// The data's host, in lower case.
    pub host: Option<Cow<'a, str>>,
    /// The data.
    pub data: Option<&'a Uri>,
    /// The categories.
    pub categories: &'a BTreeSet<String>,
    /// The package that resolution is confined to.
    pub package: Option<&'a str>,
    /// The data's port.
    pub port: Option<u32>,
    /// The data's path, decoded.
    pub path: Option<Cow<'a, str>>,
    /// The data's scheme-specific part, decoded.
    pub ssp: Option<Cow<'a, str>>,
    /// What precedes and what follows the type's slash.
    pub type_parts: Option<(&'a str, &'a str)>,
}

/// The name that [`IntentParts`] was released under.
#[doc(hidden)]
pub type Query<'a> = IntentParts<'a>;

impl<'a> IntentParts<'a> {
    /// Looks at `intent`, or at its selector if it has one. `resolved_type` serves where no type is given.
    pub fn new(intent: &'a Intent, resolved_type: Option<&'a str>) -> Self {
        let (action, data, mime_type, categories, package) = match intent.selector.as_deref() {
            Some(it) => (&it.action, &it.data, &it.mime_type, &it.categories, &it.package),
            None => (
                &intent.action,
                &intent.data,
                &intent.mime_type,
                &intent.categories,
                &intent.package,
            ),
        };
        let data = data.as_ref();
        let lower = |host: Cow<'a, str>| {
            if host.chars().any(char::is_uppercase) {
                host.to_lowercase().into()
            } else {
                host
            }
        };
        let mime_type = mime_type.as_deref().or(resolved_type);
        Self {
            action: action.as_deref(),
            mime_type,
            scheme: data.and_then(Uri::scheme),
            host: data.and_then(Uri::host).map(lower),
            data,
            categories,
            package: package.as_deref(),
            port: data.and_then(Uri::port),
            path: data.and_then(Uri::path),
            ssp: data.map(Uri::scheme_specific_part),
            type_parts: mime_type.map(split_type),
        }
    }
}

impl IntentFilter {
    /// Tests `intent`, using only the type that it carries.
    pub fn match_intent(&self, intent: &Intent) -> Result<Match, Mismatch> {
        self.matches(&IntentParts::new(intent, None))
    }

    /// Tests the action, then the data, then the categories.
    pub fn matches(&self, query: &IntentParts<'_>) -> Result<Match, Mismatch> {
        if query.action.is_some_and(|action| !self.has_action(action)) {
            return Err(Mismatch::Action);
        }
        let found = self.match_data(query)?;
        if self.missing_category(query).is_some() {
            return Err(Mismatch::Category);
        }
        Ok(found)
    }

    /// The first of the query's categories that is not listed.
    pub fn missing_category<'a>(&self, query: &IntentParts<'a>) -> Option<&'a String> {
        const FEW: usize = 4;
        if query.categories.len() <= FEW {
            return query.categories.iter().find(|category| !self.has_category(category));
        }
        let listed = BTreeSet::from_iter(&self.categories);
        query.categories.iter().find(|category| !listed.contains(category))
    }

    fn match_data(&self, query: &IntentParts<'_>) -> Result<Match, Mismatch> {
        let scheme = query.scheme.unwrap_or("");
        let by_uri = match (self.schemes.is_empty(), self.types.is_empty()) {
            (true, true) if query.data.is_some() || query.mime_type.is_some() => {
                return Err(Mismatch::UnwantedData)
            }
            // A filter of types alone takes the URIs whose type can be looked up.
            (true, _) if matches!(scheme, "" | "content" | "file") => Match::Empty,
            _ if self.schemes.iter().any(|listed| listed == scheme) => self.match_uri(query)?,
            _ => return Err(Mismatch::Scheme),
        };
        match query.type_parts {
            None if self.types.is_empty() => Ok(by_uri),
            Some(given) if self.types.iter().any(|listed| type_matches(listed, given)) => {
                Ok(Match::Type)
            }
            _ => Err(Mismatch::Type),
        }
    }

    /// Tests what follows the scheme.
    fn match_uri(&self, query: &IntentParts<'_>) -> Result<Match, Mismatch> {
        let any =
            |patterns: &[Pattern], text: &str| patterns.iter().any(|pattern| pattern.matches(text));
        let mut without_hosts = Ok(Match::Scheme);
        if let Some(ssp) = query.ssp.as_deref() {
            if any(&self.ssps, ssp) {
                return Ok(Match::SchemeSpecificPart);
            }
            if !self.ssps.is_empty() {
                without_hosts = Err(Mismatch::SchemeSpecificPart);
            }
        }
        if self.authorities.is_empty() {
            return without_hosts;
        }
        let host = query.host.as_deref().ok_or(Mismatch::Host)?;
        let authority = self
            .authorities
            .iter()
            .find(|listed| listed.accepts(host, query.port))
            .ok_or(Mismatch::Host)?;
        if self.paths.is_empty() {
            return Ok(if authority.port.is_some() { Match::Port } else { Match::Host });
        }
        match query.path.as_deref() {
            Some(path) if any(&self.paths, path) => Ok(Match::Path),
            _ => Err(Mismatch::Path),
        }
    }
}

impl Authority {
    fn accepts(&self, lower_case_host: &str, port: Option<u32>) -> bool {
        let (wild, wanted) = match self.host.strip_prefix('*') {
            Some(suffix) => (true, suffix),
            None => (false, self.host.as_str()),
        };
        let mut given = lower_case_host.chars().rev();
        let ends_alike =
            wanted.chars().flat_map(char::to_lowercase).rev().all(|c| given.next() == Some(c));
        ends_alike && (wild || given.next().is_none()) && (self.port.is_none() || self.port == port)
    }
}

/// Android takes a bare `image` as a match for `image/*`.
fn split_type(mime_type: &str) -> (&str, &str) {
    mime_type.split_once('/').unwrap_or((mime_type, ""))
}

fn type_matches(listed: &str, given: (&str, &str)) -> bool {
    match (split_type(listed), given) {
        (("*", "*"), _) | (_, ("*", "*")) => true,
        ((base, "*"), (other, _)) | ((base, _), (other, "*")) => base == other,
        (listed, given) => listed == given,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::PatternKind;

    fn test(filter: &IntentFilter, data: &str) -> Result<Match, Mismatch> {
        filter.match_intent(&Intent::default().with_data(data))
    }

    #[test]
    fn a_wild_host_is_a_suffix_and_case_does_not_count() {
        let filter = IntentFilter::default().with_scheme("s").with_authority("*.Example.com", None);
        assert_eq!(test(&filter, "s://A.b.EXAMPLE.com:8/"), Ok(Match::Host));
        for other in ["s://example.com/", "s://a.example.com.test/", "s://a.example.com@x/"] {
            assert_eq!(test(&filter, other), Err(Mismatch::Host), "{other}");
        }
        assert_eq!(test(&filter, "S://a.example.com/"), Err(Mismatch::Scheme));
    }

    #[test]
    fn a_path_is_compared_once_it_is_decoded() {
        let filter = IntentFilter::default().with_scheme("s").with_authority("h", None);
        let filter = filter.with_path(PatternKind::Literal, "/a b");
        assert_eq!(test(&filter, "s://h/a%20b?q#f"), Ok(Match::Path));
        assert_eq!(test(&filter, "s://h/a%2520b"), Err(Mismatch::Path));
    }

    #[test]
    fn a_filter_of_types_takes_only_local_uris() {
        let filter = IntentFilter::default().with_type("image/*");
        let typed = |data: &str| Intent::default().with_data(data).with_type("image/png");
        assert_eq!(filter.match_intent(&typed("content://a/1")), Ok(Match::Type));
        assert_eq!(filter.match_intent(&typed("file:///a")), Ok(Match::Type));
        assert_eq!(filter.match_intent(&typed("https://a/1")), Err(Mismatch::Scheme));
        assert_eq!(test(&filter, "content://a/1"), Err(Mismatch::Type));
    }

    #[test]
    fn many_categories_are_tested_as_a_few_are() {
        for count in [3, 30] {
            let names = || (0..count).map(|number| number.to_string());
            let filter = IntentFilter { categories: names().collect(), ..Default::default() };
            let intent = Intent { categories: names().collect(), ..Default::default() };
            assert_eq!(filter.match_intent(&intent), Ok(Match::Empty));
            assert_eq!(filter.match_intent(&intent.with_category("x")), Err(Mismatch::Category));
        }
    }
}
