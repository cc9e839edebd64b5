//! Fills in what Android's build would have: `${placeholders}`, and resources that are given.

use std::collections::{BTreeMap, BTreeSet};

use crate::tree::{Budget, Element, Namespace, Value};
use crate::{source, Diagnostic, Result};

pub struct Placeholders<'a> {
    values: BTreeMap<&'a str, &'a str>,
    budget: Budget,
    missing: BTreeSet<String>,
    /// One for each placeholder that has no value, where it first occurs.
    pub warnings: Vec<Diagnostic>,
}

impl<'a> Placeholders<'a> {
    /// Each of `given` is `KEY=VALUE`.
    pub fn new(given: &'a [String]) -> Result<Self> {
        let bad = |text| Diagnostic::new(format_args!("--placeholder {text} is not KEY=VALUE"));
        let values = given.iter().map(|text| text.split_once('=').ok_or_else(|| bad(text)));
        let values = values.collect::<Result<_>>()?;
        Ok(Self {
            values,
            budget: Budget::default(),
            missing: BTreeSet::new(),
            warnings: Vec::new(),
        })
    }

    /// Gives `key` a value, unless it has one.
    pub fn set_default(&mut self, key: &'a str, value: &'a str) {
        self.values.entry(key).or_insert(value);
    }

    /// Fills in every value under `element`. Only a source manifest has placeholders and escapes.
    pub fn fill_tree(&mut self, element: &mut Element, compiled: bool) -> Result<()> {
        for attribute in element.attributes.iter_mut().filter(|it| it.namespace != Namespace::Tools)
        {
            match &attribute.value {
                Value::Text(text) if !compiled => {
                    attribute.value = self.fill(text, element.line)?
                }
                _ => {}
            }
            if let Value::Reference(name) = &attribute.value {
                if let Some(given) = self.values.get(name.as_str()) {
                    self.budget.spend(element.line, given.len())?;
                    attribute.value = source::interpret(given);
                }
            }
        }
        for child in &mut element.children {
            self.fill_tree(child, compiled)?;
        }
        Ok(())
    }

    pub fn fill(&mut self, mut text: &str, line: u32) -> Result<Value> {
        let (mut filled, mut complete) = (String::new(), true);
        while let Some((before, key, after)) = next_placeholder(text) {
            filled.push_str(before);
            text = after;
            if let Some(value) = self.values.get(key) {
                self.budget.spend(line, value.len())?;
                filled.push_str(value);
                continue;
            }
            filled.extend(["${", key, "}"]);
            complete = false;
            if self.missing.insert(key.into()) {
                let advice =
                    format!("${{{key}}} has no value: give it with --placeholder {key}=VALUE");
                self.warnings.push(Diagnostic::at(line, advice));
            }
        }
        filled.push_str(text);
        Ok(if complete { source::interpret(&filled) } else { Value::Unfilled(filled) })
    }
}

/// The text before the first placeholder, its key, and the text after it.
fn next_placeholder(text: &str) -> Option<(&str, &str, &str)> {
    let (before, rest) = text.split_once("${")?;
    let (key, after) = rest.split_once('}')?;
    Some((before, key, after))
}
