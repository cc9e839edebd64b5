//! Android's filter specs, such as `ActivityManager:I *:S`.

use std::collections::BTreeMap;

use anyhow::{bail, Result};

use crate::entry::{Entry, Priority};

/// The lowest priority shown, for each tag.
pub(super) struct Filter {
    tags: BTreeMap<String, Priority>,
    others: Priority,
}

impl Filter {
    /// With `silent`, tags that no spec names are hidden.
    pub fn parse(specs: &[String], silent: bool) -> Result<Self> {
        let others = if silent { Priority::Silent } else { Priority::Verbose };
        let mut filter = Self { tags: BTreeMap::new(), others };
        let specs = specs.iter().flat_map(|specs| specs.split([' ', '\t', ',']));
        for spec in specs.filter(|spec| !spec.is_empty()) {
            // A Rust module's path, with its `::`, is a tag too.
            let split = spec.rsplit_once(':').filter(|(tag, _)| !tag.ends_with(':'));
            let (tag, priority) = match split {
                None if spec == "*" => (spec, Priority::Debug),
                None => (spec, Priority::Verbose),
                Some((tag, "*")) => (tag, Priority::Verbose),
                Some((tag, word)) => {
                    let priority = word.chars().next().and_then(Priority::from_letter);
                    match priority {
                        Some(priority) if !tag.is_empty() => (tag, priority),
                        _ => bail!(
                            "{spec:?} is not TAG:PRIORITY, with one of V, D, I, W, E, F and S"
                        ),
                    }
                }
            };
            if tag == "*" {
                filter.others = priority;
            } else {
                filter.tags.insert(tag.to_owned(), priority);
            }
        }
        Ok(filter)
    }

    pub fn shows(&self, entry: &Entry) -> bool {
        entry.priority >= *self.tags.get(&entry.tag).unwrap_or(&self.others)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::entry::tests::entry;

    fn shown(specs: &str, silent: bool) -> Vec<&'static str> {
        let filter = Filter::parse(&[specs.into()], silent).unwrap();
        ["A", "B", "a::b"].into_iter().filter(|tag| filter.shows(&entry(tag, ""))).collect()
    }

    #[test]
    fn specs_choose_among_lines_of_priority_info() {
        assert_eq!(shown("", false), ["A", "B", "a::b"]);
        assert_eq!(shown("A", true), ["A"]);
        assert_eq!(shown("A:w", false), ["B", "a::b"]);
        assert_eq!(shown("A:I,B:E *:S", false), ["A"]);
        assert_eq!(shown("a::b", true), ["a::b"]);
        assert_eq!(shown("a::b:S", false), ["A", "B"]);
        assert!(Filter::parse(&["A:X".into()], false).is_err());
    }
}
