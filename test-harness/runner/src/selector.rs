//! From the words on the command line to modules, and to tests within them.

use std::fs;

use anyhow::{ensure, Context, Result};

use crate::mapping;
use crate::modules::{Module, Workspace};
use crate::options::Options;

/// A module, and which of its tests run: those that any filter matches.
pub struct Selection<'a> {
    pub module: &'a Module,
    pub filters: Vec<Filter>,
}

/// `Class#method,method`, where a class is a Rust module path. An empty part matches everything.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    class: String,
    method: String,
}

impl Filter {
    /// Whether it matches the test with the Rust path `test`.
    pub fn matches(&self, test: &str) -> bool {
        let (class, method) = test.rsplit_once("::").unwrap_or(("", test));
        let in_class = format!("::{class}::").contains(&format!("::{}::", self.class));
        (self.class.is_empty() || in_class) && (self.method.is_empty() || self.method == method)
    }

    /// Whether it names something, which then has to exist.
    pub fn is_specific(&self) -> bool {
        !(self.class.is_empty() && self.method.is_empty())
    }
}

impl std::fmt::Display for Filter {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}{}", self.class, if self.method.is_empty() { "" } else { "#" }, self.method)
    }
}

/// A test's name as atest prints and accepts it: `class#method`.
pub fn display_name(test: &str) -> String {
    let (class, method) = test.rsplit_once("::").unwrap_or(("", test));
    format!("{class}#{method}")
}

/// Splits `Module:Class#a,b` into the module and a filter for each method.
fn parse(word: &str) -> (&str, Vec<Filter>) {
    let (head, methods) = word.split_once('#').unwrap_or((word, ""));
    let (module, class) = head.split_once(':').unwrap_or((head, ""));
    let filter = |method: &str| Filter { class: class.to_owned(), method: method.to_owned() };
    (module, methods.split(',').map(filter).collect())
}

/// The modules that `options` ask for, in the order in which they run.
pub fn select<'a>(workspace: &'a Workspace, options: &Options) -> Result<Vec<Selection<'a>>> {
    let mut selections: Vec<_> =
        workspace.modules.iter().map(|module| Selection { module, filters: Vec::new() }).collect();
    let words = expand_groups(workspace, options)?;
    if words.is_empty() {
        for selection in &mut selections {
            selection.filters.push(Filter::default());
        }
    }
    for word in &words {
        let (name, filters) = parse(word);
        let mut named = selections.iter_mut().filter(|it| is_named(it.module, name)).peekable();
        ensure!(named.peek().is_some(), "there is no module {name:?}; --list-modules lists them");
        for selection in named {
            selection.filters.extend(filters.iter().cloned());
        }
    }
    selections.retain(|it| !it.filters.is_empty() && options.suite().holds(it.module.place));
    ensure!(!selections.is_empty(), "no selected module runs there");
    Ok(selections)
}

fn expand_groups(workspace: &Workspace, options: &Options) -> Result<Vec<String>> {
    let mut words = Vec::new();
    let mut given: Vec<&str> = options.tests.iter().map(String::as_str).collect();
    if options.test_mapping {
        given.push(":presubmit");
    }
    for word in given {
        match word.strip_prefix(':') {
            Some(group) => {
                let text = fs::read_to_string(workspace.root.join("TEST_MAPPING"))
                    .context("TEST_MAPPING")?;
                words.extend(mapping::modules_of(&text, group).context("TEST_MAPPING")?);
            }
            None => words.push(word.to_owned()),
        }
    }
    Ok(words)
}

/// A module goes by its name, with or without `amsd_` and `_test`, or by a path above its source.
fn is_named(module: &Module, word: &str) -> bool {
    if word.contains('/') {
        return fs::canonicalize(word).is_ok_and(|path| module.target.src_path.starts_with(path));
    }
    let short = |name: &str| {
        let name = name.strip_suffix("_test").unwrap_or(name);
        name.strip_prefix("amsd_").unwrap_or(name).to_owned()
    };
    short(&module.name) == short(word)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn selectors_pick_classes_and_methods() {
        let tests = ["top", "start::cold", "start::hot", "restart::cold", "a::start::tests::x"];
        for (word, picked) in [
            ("m", &tests[..]),
            ("m:start", &["start::cold", "start::hot", "a::start::tests::x"]),
            ("m:start#cold", &["start::cold"]),
            ("m:start#cold,hot", &["start::cold", "start::hot"]),
            ("m#cold", &["start::cold", "restart::cold"]),
            ("m:#top", &["top"]),
            ("m:a::start::tests#x", &["a::start::tests::x"]),
            ("m:star", &[]),
        ] {
            let (module, filters) = parse(word);
            let matched = tests.iter().filter(|test| filters.iter().any(|it| it.matches(test)));
            assert_eq!((module, matched.copied().collect::<Vec<_>>()), ("m", picked.to_vec()));
        }
    }

    #[test]
    fn a_printed_name_selects_its_test() {
        for test in ["top", "a::b::c"] {
            assert!(parse(&format!("m:{}", display_name(test))).1[0].matches(test));
        }
    }
}
