//! TEST_MAPPING: JSON with `//` and `#` comments, whose keys are groups of modules.

use std::collections::BTreeMap;

use anyhow::{ensure, Result};
use serde::Deserialize;

#[derive(Deserialize)]
struct Entry {
    /// Absent in the entries of `imports`, which is no group.
    name: Option<String>,
}

/// The modules of `group`. `presubmit` takes in `presubmit-large`, and `all` every group.
pub fn modules_of(text: &str, group: &str) -> Result<Vec<String>> {
    let json: Vec<&str> = text.trim_start_matches('\u{feff}').lines().map(uncommented).collect();
    let groups: BTreeMap<String, Vec<Entry>> = serde_json::from_str(&json.join("\n"))?;
    let wanted = |name: &str| {
        group == "all" || name == group || (group == "presubmit" && name == "presubmit-large")
    };
    let entries = groups.into_iter().filter(|(name, _)| wanted(name)).flat_map(|(_, list)| list);
    let modules: Vec<String> = entries.filter_map(|entry| entry.name).collect();
    ensure!(!modules.is_empty(), "the group {group:?} is missing or empty");
    Ok(modules)
}

fn uncommented(line: &str) -> &str {
    let (mut quoted, mut escaped) = (false, false);
    for (at, c) in line.char_indices() {
        if !quoted && (c == '#' || line[at..].starts_with("//")) {
            return &line[..at];
        }
        quoted ^= c == '"' && !escaped;
        escaped = c == '\\' && !escaped;
    }
    line
}

#[cfg(test)]
mod tests {
    use super::*;

    const MAPPING: &str = r#"// A comment
        { "presubmit": [{"name": "a", "options": [{"include-filter": "x#y \" //"}]}], # another
          "presubmit-large": [{"name": "b"}], "postsubmit": [{"name": "c"}],
          "imports": [{"path": "elsewhere"}] }"#;

    #[test]
    fn groups_are_chosen_as_atest_does() {
        assert_eq!(modules_of(MAPPING, "presubmit").unwrap(), ["a", "b"]);
        assert_eq!(modules_of(MAPPING, "postsubmit").unwrap(), ["c"]);
        assert_eq!(modules_of(MAPPING, "all").unwrap(), ["c", "a", "b"]);
        assert!(modules_of(MAPPING, "nightly").is_err());
    }
}
