//! Intent filters: which intents a component accepts.

mod matching;
mod pattern;

use std::fmt;

use serde::{Deserialize, Serialize};

pub use matching::{IntentParts, Match, Mismatch, Query};
pub use pattern::{Pattern, PatternKind};

/// A host, which may begin with `*`, and optionally a port.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Authority {
    /// Compared without regard to case.
    pub host: String,
    /// Checked only if given.
    pub port: Option<u32>,
}

impl fmt::Display for Authority {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.host)?;
        if let Some(port) = self.port {
            write!(f, ":{port}")?;
        }
        Ok(())
    }
}

/// The actions, categories and data that a component accepts.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct IntentFilter {
    /// The intent's action must be one of these.
    pub actions: Vec<String>,
    /// Each of the intent's categories must be one of these.
    pub categories: Vec<String>,
    /// MIME types as written: `image/png`, `image/*` or `*/*`.
    pub types: Vec<String>,
    /// URI schemes.
    pub schemes: Vec<String>,
    /// Hosts; ignored without a scheme.
    pub authorities: Vec<Authority>,
    /// Paths; ignored without a host.
    pub paths: Vec<Pattern>,
    /// Scheme-specific parts; ignored without a scheme.
    pub ssps: Vec<Pattern>,
    /// Higher goes first.
    pub priority: i32,
}

impl IntentFilter {
    /// A filter for `action`.
    pub fn new(action: impl Into<String>) -> Self {
        Self::default().with_action(action)
    }

    /// Adds an action.
    pub fn with_action(mut self, action: impl Into<String>) -> Self {
        self.actions.push(action.into());
        self
    }

    /// Adds a category.
    pub fn with_category(mut self, category: impl Into<String>) -> Self {
        self.categories.push(category.into());
        self
    }

    /// Adds a MIME type.
    pub fn with_type(mut self, mime_type: impl Into<String>) -> Self {
        self.types.push(mime_type.into());
        self
    }

    /// Adds a scheme.
    pub fn with_scheme(mut self, scheme: impl Into<String>) -> Self {
        self.schemes.push(scheme.into());
        self
    }

    /// Adds a host.
    pub fn with_authority(mut self, host: impl Into<String>, port: Option<u32>) -> Self {
        self.authorities.push(Authority { host: host.into(), port });
        self
    }

    /// Adds a path pattern.
    pub fn with_path(mut self, kind: PatternKind, text: impl Into<String>) -> Self {
        self.paths.push(Pattern::new(kind, text));
        self
    }

    /// Sets the priority.
    pub fn with_priority(self, priority: i32) -> Self {
        Self { priority, ..self }
    }

    /// Whether `action` is listed.
    pub fn has_action(&self, action: &str) -> bool {
        self.actions.iter().any(|listed| listed == action)
    }

    /// Whether `category` is listed.
    pub fn has_category(&self, category: &str) -> bool {
        self.categories.iter().any(|listed| listed == category)
    }

    /// Everything that is listed, each under the label that Android's dumps give it.
    pub fn entries(&self) -> impl Iterator<Item = (&'static str, &dyn fmt::Display)> {
        fn labelled<'a>(
            label: &'static str,
            items: &'a [impl fmt::Display],
        ) -> impl Iterator<Item = (&'static str, &'a dyn fmt::Display)> {
            items.iter().map(move |item| (label, item as &dyn fmt::Display))
        }
        labelled("Action", &self.actions)
            .chain(labelled("Category", &self.categories))
            .chain(labelled("Scheme", &self.schemes))
            .chain(labelled("Ssp", &self.ssps))
            .chain(labelled("Authority", &self.authorities))
            .chain(labelled("Path", &self.paths))
            .chain(labelled("StaticType", &self.types))
    }

    /// How many of its patterns are globs.
    pub fn globs(&self) -> usize {
        self.paths.iter().chain(&self.ssps).filter(|pattern| pattern.is_glob()).count()
    }

    /// The most entries, of all kinds together, that one filter may have.
    pub const MAX_ENTRIES: usize = 8192;

    /// Says what is malformed or over a limit, if anything.
    pub fn validate(&self) -> Result<(), String> {
        let entries = self.entries().count();
        if entries > Self::MAX_ENTRIES {
            return Err(format!(
                "{entries} filter entries, which is over the limit of {}",
                Self::MAX_ENTRIES
            ));
        }
        let well_formed = |text: &str| {
            text.split_once('/').is_some_and(|(base, sub)| !base.is_empty() && !sub.is_empty())
        };
        if let Some(bad) = self.types.iter().find(|text| !well_formed(text)) {
            return Err(format!("bad MIME type {bad:?}: expected TYPE/SUBTYPE"));
        }
        for pattern in self.paths.iter().chain(&self.ssps) {
            pattern.validate()?;
        }
        Ok(())
    }
}
