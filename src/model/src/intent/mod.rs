//! Intents: what is to be done, and optionally by whom.

pub mod args;
pub mod flags;
mod from_uri;
mod names;

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::bundle::string_size;
use crate::{Bundle, ComponentName, Uri, Value};
pub use args::{parse_args, Args};
pub use from_uri::BadIntentUri;
pub use names::*;

/// A request to start an activity or service, or a broadcast.
#[derive(Clone, Debug, PartialEq, Default, Serialize, Deserialize)]
pub struct Intent {
    /// What to do.
    pub action: Option<String>,
    /// What to do it to.
    pub data: Option<Uri>,
    /// The data's MIME type.
    pub mime_type: Option<String>,
    /// Tells otherwise equal intents apart; no filter looks at it.
    pub identifier: Option<String>,
    /// Bits from [`flags`].
    pub flags: u32,
    /// Confines resolution to one package.
    pub package: Option<String>,
    /// The target, which makes the intent explicit.
    pub component: Option<ComponentName>,
    /// Categories that a filter must all have.
    pub categories: BTreeSet<String>,
    /// Resolved in place of the intent's own fields.
    pub selector: Option<Box<Selector>>,
    /// Further URIs that the grant flags cover (Android's ClipData).
    pub clip_uris: Vec<Uri>,
    /// Arguments for the target.
    pub extras: Bundle,
}

/// The parts of an intent that decide its resolution, and so can stand in for it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Default, Serialize, Deserialize)]
#[allow(missing_docs)] // As in `Intent`.
pub struct Selector {
    pub action: Option<String>,
    pub data: Option<Uri>,
    pub mime_type: Option<String>,
    pub package: Option<String>,
    pub component: Option<ComponentName>,
    pub categories: BTreeSet<String>,
}

/// A map key that is equal for two intents exactly when [`Intent::filter_equals`] holds.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct FilterKey(Selector, Option<String>);

impl Intent {
    /// An implicit intent for `action`.
    pub fn new(action: impl Into<String>) -> Self {
        Self::default().with_action(action)
    }

    /// An intent for exactly `component`.
    pub fn explicit(component: ComponentName) -> Self {
        Self::default().with_component(component)
    }

    /// MAIN and LAUNCHER: what a launcher sends, once given a component or package.
    pub fn launcher() -> Self {
        Self::new(ACTION_MAIN).with_category(CATEGORY_LAUNCHER)
    }

    /// MAIN and HOME.
    pub fn home() -> Self {
        Self::new(ACTION_MAIN).with_category(CATEGORY_HOME)
    }

    /// Sets the action.
    pub fn with_action(self, action: impl Into<String>) -> Self {
        Self { action: Some(action.into()), ..self }
    }

    /// Sets the data. Unlike Android's `setData`, it leaves the type alone.
    pub fn with_data(self, data: impl Into<Uri>) -> Self {
        Self { data: Some(data.into()), ..self }
    }

    /// Sets the MIME type.
    pub fn with_type(self, mime_type: impl Into<String>) -> Self {
        Self { mime_type: Some(mime_type.into()), ..self }
    }

    /// Sets the identifier.
    pub fn with_identifier(self, identifier: impl Into<String>) -> Self {
        Self { identifier: Some(identifier.into()), ..self }
    }

    /// Confines resolution to `package`.
    pub fn with_package(self, package: impl Into<String>) -> Self {
        Self { package: Some(package.into()), ..self }
    }

    /// Sets the target.
    pub fn with_component(self, component: ComponentName) -> Self {
        Self { component: Some(component), ..self }
    }

    /// Adds `flags` to those already set.
    pub fn with_flags(self, flags: u32) -> Self {
        Self { flags: self.flags | flags, ..self }
    }

    /// Adds a category.
    pub fn with_category(mut self, category: impl Into<String>) -> Self {
        self.categories.insert(category.into());
        self
    }

    /// Sets an extra.
    pub fn with_extra(mut self, key: impl Into<String>, value: impl Into<Value>) -> Self {
        self.extras.put(key, value);
        self
    }

    /// Whether every bit of `flags` is set.
    pub fn has_flags(&self, flags: u32) -> bool {
        self.flags & flags == flags
    }

    /// Whether `category` is among the categories.
    pub fn has_category(&self, category: &str) -> bool {
        self.categories.contains(category)
    }

    /// The data's scheme.
    pub fn scheme(&self) -> Option<&str> {
        self.data.as_ref()?.scheme()
    }

    /// Whether the two are the same for resolution. Flags and extras play no part.
    pub fn filter_equals(&self, other: &Intent) -> bool {
        self.action == other.action
            && self.data == other.data
            && self.mime_type == other.mime_type
            && self.identifier == other.identifier
            && self.package == other.package
            && self.component == other.component
            && self.categories == other.categories
    }

    /// The fields that [`Self::filter_equals`] compares, as a map key.
    pub fn filter_key(&self) -> FilterKey {
        FilterKey(self.to_selector(), self.identifier.clone())
    }

    /// The fields that decide resolution, for use as another intent's selector.
    pub fn to_selector(&self) -> Selector {
        Selector {
            action: self.action.clone(),
            data: self.data.clone(),
            mime_type: self.mime_type.clone(),
            package: self.package.clone(),
            component: self.component.clone(),
            categories: self.categories.clone(),
        }
    }

    /// A copy that leaves out the extras and clip URIs, which can be large or private.
    pub fn without_extras(&self) -> Intent {
        Intent {
            identifier: self.identifier.clone(),
            flags: self.flags,
            selector: self.selector.clone(),
            ..self.to_selector().into()
        }
    }

    /// About how many bytes this takes in a parcel.
    pub fn wire_size(&self) -> usize {
        const FIXED: usize = 56;
        let texts =
            [&self.action, &self.mime_type, &self.identifier, &self.package].into_iter().flatten();
        let texts = texts.chain(&self.categories).map(String::as_str);
        let uris = self.data.iter().chain(&self.clip_uris).map(Uri::as_str);
        let names = self.component.iter().flat_map(|name| [&*name.package, &*name.class]);
        let selector = self
            .selector
            .as_deref()
            .map_or(0, |selector| Intent::from(selector.clone()).wire_size());
        FIXED
            + texts.chain(uris).chain(names).map(string_size).sum::<usize>()
            + selector
            + self.extras.wire_size()
    }

    fn write_fields(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let categories = Vec::from_iter(self.categories.iter().map(String::as_str));
        let selector = self.selector.as_deref().map(|selector| Fields(selector.clone().into()));
        let fields = [
            ("act=", self.action.clone()),
            ("cat=", (!categories.is_empty()).then(|| format!("[{}]", categories.join(",")))),
            ("dat=", self.data.as_ref().map(Uri::to_safe_string)),
            ("typ=", self.mime_type.clone()),
            ("id=", self.identifier.clone()),
            ("flg=", (self.flags != 0).then(|| format!("{:#x}", self.flags))),
            ("pkg=", self.package.clone()),
            ("cmp=", self.component.as_ref().map(ComponentName::short)),
            ("(has clip)", (!self.clip_uris.is_empty()).then(String::new)),
            ("(has extras)", (!self.extras.is_empty()).then(String::new)),
            ("sel=", selector.map(|fields| format!("{{{fields}}}"))),
        ];
        let present = fields.into_iter().filter_map(|(label, value)| Some((label, value?)));
        for (position, (label, value)) in present.enumerate() {
            write!(f, "{}{label}{value}", if position == 0 { "" } else { " " })?;
        }
        Ok(())
    }
}

/// Prints an intent without the surrounding `Intent { }`.
struct Fields(Intent);

impl fmt::Display for Fields {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.write_fields(f)
    }
}

impl From<Selector> for Intent {
    fn from(
        Selector { action, data, mime_type, package, component, categories }: Selector,
    ) -> Self {
        Self { action, data, mime_type, package, component, categories, ..Self::default() }
    }
}

impl fmt::Display for Intent {
    /// Android's form, with the data redacted.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Intent { ")?;
        self.write_fields(f)?;
        f.write_str(" }")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prints_as_android_does() {
        let intent = Intent::new("A")
            .with_category("C1")
            .with_category("C2")
            .with_data("https://h.test/secret")
            .with_flags(flags::ACTIVITY_NEW_TASK)
            .with_component(ComponentName::new("a.b", ".Main"))
            .with_extra("k", 1);
        let expected = "Intent { act=A cat=[C1,C2] dat=https://h.test/... flg=0x10000000 cmp=a.b/.Main (has extras) }";
        assert_eq!(intent.to_string(), expected);
    }

    #[test]
    fn flags_and_extras_do_not_make_intents_differ_but_an_identifier_does() {
        let plain = Intent::new("A");
        for (other, same) in [
            (plain.clone().with_flags(1).with_extra("k", 1), true),
            (plain.clone().with_identifier("i"), false),
        ] {
            assert_eq!(plain.filter_equals(&other), same);
            assert_eq!(plain.filter_key() == other.filter_key(), same);
        }
    }
}
