//! The name of an activity, service, receiver or provider.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// A package and a fully qualified class in it. Cheap to clone; prints as `a.b/a.b.Main`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Default, Serialize, Deserialize)]
pub struct ComponentName {
    /// The package that declares the component.
    pub package: Arc<str>,
    /// The class, written in full.
    pub class: Arc<str>,
}

impl ComponentName {
    /// Names `class` in `package`. A leading dot in `class` stands for the package.
    pub fn new(package: impl Into<Arc<str>>, class: impl Into<Arc<str>>) -> Self {
        let (package, class): (Arc<str>, Arc<str>) = (package.into(), class.into());
        let class = if class.starts_with('.') { format!("{package}{class}").into() } else { class };
        Self { package, class }
    }

    /// Reads `package/class` or `package/.Class`.
    pub fn parse(text: &str) -> Option<Self> {
        let (package, class) = text.split_once('/')?;
        if class.is_empty() {
            return None;
        }
        Some(Self::new(package, class))
    }

    /// The class, as `.Main` when it lies under the package.
    pub fn short_class(&self) -> &str {
        self.class
            .strip_prefix(&*self.package)
            .filter(|rest| rest.starts_with('.'))
            .unwrap_or(&self.class)
    }

    /// The short form, `a.b/.Main`.
    pub fn short(&self) -> String {
        format!("{}/{}", self.package, self.short_class())
    }
}

impl fmt::Display for ComponentName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.package, self.class)
    }
}

impl std::str::FromStr for ComponentName {
    type Err = BadComponentName;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Self::parse(text).ok_or_else(|| BadComponentName(text.into()))
    }
}

/// Text that is not of the form `package/class`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("Bad component name: {0}")]
pub struct BadComponentName(pub String);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_leading_dot_stands_for_the_package() {
        let name = ComponentName::parse("a.b/.Main").unwrap();
        assert_eq!(name.to_string(), "a.b/a.b.Main");
        assert_eq!(name.short(), "a.b/.Main");
    }

    #[test]
    fn a_class_that_only_begins_like_the_package_is_not_shortened() {
        assert_eq!(ComponentName::new("a.b", "a.bc.Main").short(), "a.b/a.bc.Main");
    }

    #[test]
    fn a_name_needs_a_slash_and_a_class() {
        assert_eq!(ComponentName::parse("a.b"), None);
        assert_eq!(ComponentName::parse("a.b/"), None);
    }
}
