//! Typed key-value maps: an intent's extras, saved state, a call's result.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{ComponentName, Uri};

/// The unguessable name of a pending intent. Whoever holds it may send that intent.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct PendingIntentToken(pub u128);

impl fmt::Debug for PendingIntentToken {
    /// Leaves the secret out, so that no log or dump gives it away.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("PendingIntent")
    }
}

/// One value in a [`Bundle`]. `am`'s arrays and lists are the same thing here.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs)] // Each variant is named for the type it holds.
pub enum Value {
    Null,
    Bool(bool),
    Int(i32),
    Long(i64),
    Float(f32),
    Double(f64),
    String(String),
    Uri(Uri),
    Component(ComponentName),
    Bytes(#[serde(serialize_with = "serialize_as_bytes")] Vec<u8>),
    IntArray(Vec<i32>),
    LongArray(Vec<i64>),
    FloatArray(Vec<f32>),
    DoubleArray(Vec<f64>),
    StringArray(Vec<String>),
    Bundle(Bundle),
    PendingIntent(PendingIntentToken),
}

/// Serde would write a byte at a time, and a saved state can be half a megabyte.
fn serialize_as_bytes<S: serde::Serializer>(
    bytes: &[u8],
    to: S,
) -> std::result::Result<S::Ok, S::Error> {
    to.serialize_bytes(bytes)
}

/// A map from names to typed values, ordered by name.
#[derive(Clone, Debug, PartialEq, Default, Serialize, Deserialize)]
pub struct Bundle(BTreeMap<String, Value>);

/// Defines, for each variant, `From` its payload and a typed getter.
macro_rules! typed_access {
    ($($variant:ident($payload:ty) $getter:ident($value:ident) -> $result:ty = $view:expr;)*) => {
        $(impl From<$payload> for Value {
            fn from(value: $payload) -> Self {
                Self::$variant(value)
            }
        })*

        impl Bundle {
            $(#[doc = concat!("The value under `key`, if it is a [`Value::", stringify!($variant), "`].")]
            pub fn $getter(&self, key: &str) -> Option<$result> {
                match self.get(key)? {
                    Value::$variant($value) => Some($view),
                    _ => None,
                }
            })*
        }
    };
}

typed_access! {
    Bool(bool) get_bool(v) -> bool = *v;
    Int(i32) get_int(v) -> i32 = *v;
    Long(i64) get_long(v) -> i64 = *v;
    Float(f32) get_float(v) -> f32 = *v;
    Double(f64) get_double(v) -> f64 = *v;
    String(String) get_string(v) -> &str = v;
    Uri(Uri) get_uri(v) -> &Uri = v;
    Component(ComponentName) get_component(v) -> &ComponentName = v;
    Bytes(Vec<u8>) get_bytes(v) -> &[u8] = v;
    IntArray(Vec<i32>) get_int_array(v) -> &[i32] = v;
    LongArray(Vec<i64>) get_long_array(v) -> &[i64] = v;
    FloatArray(Vec<f32>) get_float_array(v) -> &[f32] = v;
    DoubleArray(Vec<f64>) get_double_array(v) -> &[f64] = v;
    StringArray(Vec<String>) get_string_array(v) -> &[String] = v;
    Bundle(Bundle) get_bundle(v) -> &Bundle = v;
    PendingIntent(PendingIntentToken) get_pending_intent(v) -> PendingIntentToken = *v;
}

impl From<&str> for Value {
    fn from(value: &str) -> Self {
        Self::String(value.into())
    }
}

impl Bundle {
    /// How deep bundles may nest when they cross Binder.
    pub const MAX_DEPTH: usize = 64;

    /// An empty bundle.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `key`, replacing any value that it had.
    pub fn put(&mut self, key: impl Into<String>, value: impl Into<Value>) {
        self.0.insert(key.into(), value.into());
    }

    /// [`Self::put`], for chaining.
    pub fn with(mut self, key: impl Into<String>, value: impl Into<Value>) -> Self {
        self.put(key, value);
        self
    }

    /// The value under `key`, of whatever type.
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.0.get(key)
    }

    /// Takes the value under `key` out.
    pub fn remove(&mut self, key: &str) -> Option<Value> {
        self.0.remove(key)
    }

    /// Whether `key` is set, if only to null.
    pub fn contains_key(&self, key: &str) -> bool {
        self.0.contains_key(key)
    }

    /// The number of keys.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there is no key.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The entries, in order of key.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&String, &Value)> {
        self.0.iter()
    }

    /// Levels of nesting; 1 when no value is a bundle.
    pub fn depth(&self) -> usize {
        let nested =
            self.0
                .values()
                .map(|value| if let Value::Bundle(inner) = value { inner.depth() } else { 0 });
        1 + nested.max().unwrap_or(0)
    }

    /// About how many bytes this takes in a parcel.
    pub fn wire_size(&self) -> usize {
        8 + self.0.iter().map(|(key, value)| entry_size(key, value)).sum::<usize>()
    }

    /// The key that takes most room in a parcel, and its bytes: what to name when a bundle is too large.
    pub fn largest_key(&self) -> Option<(&str, usize)> {
        self.0
            .iter()
            .map(|(key, value)| (key.as_str(), entry_size(key, value)))
            .max_by_key(|&(_, size)| size)
    }
}

/// An upper bound on a parcelled UTF-16 string: length, units, terminator and padding.
pub(crate) fn string_size(text: &str) -> usize {
    4 + (2 * (text.len() + 1)).next_multiple_of(4)
}

fn entry_size(key: &str, value: &Value) -> usize {
    // The entry and its value each have a marker and a size or tag.
    const FRAMING: usize = 16;
    let payload = match value {
        Value::Null | Value::Bool(_) | Value::Int(_) | Value::Float(_) => 4,
        Value::Long(_) | Value::Double(_) => 8,
        Value::PendingIntent(_) => 24,
        Value::String(text) => string_size(text),
        Value::Uri(uri) => string_size(uri.as_str()),
        Value::Component(name) => 8 + string_size(&name.package) + string_size(&name.class),
        Value::Bytes(bytes) => 4 + bytes.len().next_multiple_of(4),
        Value::IntArray(items) => 4 + 4 * items.len(),
        Value::FloatArray(items) => 4 + 4 * items.len(),
        Value::LongArray(items) => 4 + 8 * items.len(),
        Value::DoubleArray(items) => 4 + 8 * items.len(),
        Value::StringArray(items) => 4 + items.iter().map(|text| string_size(text)).sum::<usize>(),
        Value::Bundle(inner) => inner.wire_size(),
    };
    FRAMING + string_size(key) + payload
}

impl<K: Into<String>, V: Into<Value>> Extend<(K, V)> for Bundle {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        for (key, value) in entries {
            self.put(key, value);
        }
    }
}

impl<K: Into<String>, V: Into<Value>> FromIterator<(K, V)> for Bundle {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut bundle = Self::new();
        bundle.extend(entries);
        bundle
    }
}

impl IntoIterator for Bundle {
    type Item = (String, Value);
    type IntoIter = std::collections::btree_map::IntoIter<String, Value>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Bool(value) => write!(f, "{value}"),
            Self::Int(value) => write!(f, "{value}"),
            Self::Long(value) => write!(f, "{value}"),
            Self::Float(value) => write!(f, "{value:?}"),
            Self::Double(value) => write!(f, "{value:?}"),
            Self::String(text) => f.write_str(text),
            Self::Uri(uri) => write!(f, "{uri}"),
            Self::Component(name) => write!(f, "ComponentInfo{{{name}}}"),
            Self::Bytes(bytes) => write!(f, "byte[{}]", bytes.len()),
            Self::IntArray(items) => write!(f, "{items:?}"),
            Self::LongArray(items) => write!(f, "{items:?}"),
            Self::FloatArray(items) => write!(f, "{items:?}"),
            Self::DoubleArray(items) => write!(f, "{items:?}"),
            Self::StringArray(items) => write!(f, "[{}]", items.join(", ")),
            Self::Bundle(inner) => write!(f, "{inner}"),
            Self::PendingIntent(token) => write!(f, "{token:?}"),
        }
    }
}

impl fmt::Display for Bundle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Bundle[{")?;
        for (position, (key, value)) in self.iter().enumerate() {
            write!(f, "{}{key}={value}", if position == 0 { "" } else { ", " })?;
        }
        f.write_str("}]")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_getter_of_another_type_finds_nothing() {
        let bundle = Bundle::new().with("n", 1);
        assert_eq!((bundle.get_int("n"), bundle.get_long("n")), (Some(1), None));
    }

    #[test]
    fn the_largest_key_counts_what_is_nested() {
        let bundle =
            Bundle::new().with("a", "text").with("b", Bundle::new().with("c", vec![0u8; 1000]));
        let (key, size) = bundle.largest_key().unwrap();
        assert_eq!((key, bundle.depth()), ("b", 2));
        assert!(size > 1000 && size < bundle.wire_size());
    }

    #[test]
    fn printing_does_not_reveal_a_pending_intent() {
        let bundle = Bundle::new().with("p", PendingIntentToken(12345)).with("f", 1.0f32);
        assert_eq!(bundle.to_string(), "Bundle[{f=1.0, p=PendingIntent}]");
    }
}
