//! JSON forms that differ from a type's own, for `#[serde(with = "...")]`.

/// A component as the string `a.b/a.b.Main`.
pub(crate) mod component {
    use amsd_model::ComponentName;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(name: &ComponentName, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(name)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<ComponentName, D::Error> {
        split(&String::deserialize(input)?)
    }

    /// Takes the name as it is. `ComponentName::parse` is for what a user has typed.
    pub(super) fn split<E: Error>(text: &str) -> Result<ComponentName, E> {
        match text.split_once('/') {
            Some((package, class)) => {
                Ok(ComponentName { package: package.into(), class: class.into() })
            }
            None => Err(E::custom("a component name has no slash")),
        }
    }
}

/// A component as a string, or null.
pub(crate) mod optional_component {
    use amsd_model::ComponentName;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(
        name: &Option<ComponentName>,
        out: S,
    ) -> Result<S::Ok, S::Error> {
        match name {
            Some(name) => out.collect_str(name),
            None => out.serialize_none(),
        }
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(
        input: D,
    ) -> Result<Option<ComponentName>, D::Error> {
        match Option::<String>::deserialize(input)? {
            Some(text) => super::component::split(&text).map(Some),
            None => Ok(None),
        }
    }
}

/// Pairs as one object. The text needs their order, which a map would lose.
pub(crate) mod object {
    use std::collections::BTreeMap;

    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use crate::Word;

    pub fn serialize<S: Serializer, V: Serialize>(
        pairs: &[(Word, V)],
        out: S,
    ) -> Result<S::Ok, S::Error> {
        out.collect_map(pairs.iter().map(|(key, value)| (key, value)))
    }

    pub fn deserialize<'de, D: Deserializer<'de>, V: Deserialize<'de>>(
        input: D,
    ) -> Result<Vec<(Word, V)>, D::Error> {
        Ok(BTreeMap::deserialize(input)?.into_iter().collect())
    }
}
