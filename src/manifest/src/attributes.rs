//! Reads `android:` attributes as the types that they should have.

use std::collections::BTreeSet;

use crate::tree::{Element, Namespace, Value};
use crate::{limits, names, Diagnostic, Result};

/// Each method takes an element and the name of an attribute, and gives `None` if it is absent.
#[derive(Default)]
pub struct Attributes {
    pub warnings: Vec<Diagnostic>,
    /// A resource is warned about once, however often it is used.
    unresolved: BTreeSet<String>,
    /// How many glob patterns have been read.
    pub globs: usize,
}

impl Attributes {
    pub fn warn(&mut self, element: &Element, message: impl std::fmt::Display) {
        self.warnings.push(element.diagnostic(message));
    }

    /// Text for which no default is safe: what cannot be resolved stays as it is written.
    pub fn text(&mut self, element: &Element, name: &str) -> Result<Option<String>> {
        Ok(self.value(element, name, "it is taken as written")?.map(|value| match value {
            Value::Text(text) | Value::Reference(text) | Value::Unfilled(text) => text.clone(),
            Value::Number(number) => number.to_string(),
        }))
    }

    /// As [`text`](Self::text), for an attribute that must be there.
    pub fn required(&mut self, element: &Element, name: &str) -> Result<String> {
        let text = self.text(element, name)?.filter(|text| !text.trim().is_empty());
        text.ok_or_else(|| {
            let stray = element
                .attributes
                .iter()
                .any(|it| it.name == name && it.namespace != Namespace::Android);
            let hint =
                format!(" (its {name} is not in the namespace {})", crate::tree::ANDROID_NAMESPACE);
            element
                .diagnostic(format_args!("has no android:{name}{}", if stray { &hint } else { "" }))
        })
    }

    /// The full name of a class, which must be there, and may be relative to `namespace`.
    pub fn class(&mut self, element: &Element, name: &str, namespace: &str) -> Result<String> {
        element.named(name, names::class(namespace, &self.required(element, name)?))
    }

    /// Text that has a default, which also stands in for what cannot be resolved.
    pub fn known_text(&mut self, element: &Element, name: &str) -> Result<Option<String>> {
        self.typed(
            element,
            name,
            "text",
            |text| Some(text.into()),
            |number| Some(number.to_string()),
        )
    }

    pub fn boolean(&mut self, element: &Element, name: &str) -> Result<Option<bool>> {
        let from_text = |text: &str| text.to_ascii_lowercase().parse().ok();
        self.typed(element, name, "true or false", from_text, |number| Some(number != 0))
    }

    /// A boolean that is false by default.
    pub fn flag(&mut self, element: &Element, name: &str) -> Result<bool> {
        Ok(self.boolean(element, name)?.unwrap_or(false))
    }

    pub fn integer(&mut self, element: &Element, name: &str) -> Result<Option<i32>> {
        self.typed(element, name, "a whole number", integer, |number| Some(number as i32))
    }

    /// One of `choices`, which a compiled manifest numbers from 0.
    pub fn choice<T: Copy>(
        &mut self,
        element: &Element,
        name: &str,
        choices: &[(&str, T)],
    ) -> Result<Option<T>> {
        let expected = Vec::from_iter(choices.iter().map(|(word, _)| *word)).join(", ");
        let from_text = |text: &str| choices.iter().find(|(word, _)| *word == text).map(|it| it.1);
        let from_number = |number| choices.get(number as usize).map(|it| it.1);
        self.typed(element, name, &format!("one of {expected}"), from_text, from_number)
    }

    /// Words joined by `|`. Each release of Android adds some, so an unknown one is only a warning.
    pub fn bits(&mut self, element: &Element, name: &str, words: &[(&str, u32)]) -> Result<u32> {
        let mut unknown = Vec::new();
        let from_text = |text: &str| {
            let given = text.split('|').map(str::trim).filter(|word| !word.is_empty());
            let mut bits = 0;
            for given in given {
                let named = words.iter().find(|(word, _)| *word == given).map(|(_, bits)| *bits);
                match named.or(integer(given).map(|bits| bits as u32)) {
                    Some(found) => bits |= found,
                    None => unknown.push(given.to_owned()),
                }
            }
            Some(bits)
        };
        let bits = self.typed(element, name, "flags", from_text, Some)?;
        if !unknown.is_empty() {
            self.warn(
                element,
                format_args!(
                    "android:{name} has {}, which is not known and is ignored",
                    unknown.join("|")
                ),
            );
        }
        Ok(bits.unwrap_or(0))
    }

    /// Converts the value with `from_text` or `from_number`. If that gives `None`, it is an error.
    pub fn typed<T>(
        &mut self,
        element: &Element,
        name: &str,
        expected: &str,
        from_text: impl FnOnce(&str) -> Option<T>,
        from_number: impl FnOnce(u32) -> Option<T>,
    ) -> Result<Option<T>> {
        let (read, shown) = match self.value(element, name, "Android's default is used")? {
            Some(Value::Text(text)) => (from_text(text.trim()), text.clone()),
            Some(Value::Number(number)) => (from_number(*number), number.to_string()),
            Some(Value::Reference(_) | Value::Unfilled(_)) | None => return Ok(None),
        };
        let bad = || {
            element.diagnostic(format_args!("android:{name} is {shown:?}, but must be {expected}"))
        };
        read.map(Some).ok_or_else(bad)
    }

    fn value<'a>(
        &mut self,
        element: &'a Element,
        name: &str,
        instead: &str,
    ) -> Result<Option<&'a Value>> {
        let value = element.attribute(Namespace::Android, name);
        match value {
            Some(Value::Text(text) | Value::Reference(text) | Value::Unfilled(text))
                if text.len() > limits::VALUE_BYTES =>
            {
                let what = format_args!("android:{name}, in bytes,");
                return Err(element.diagnostic(limits::exceeded(what, limits::VALUE_BYTES)));
            }
            Some(Value::Reference(resource)) if resource == "@null" => return Ok(None),
            Some(Value::Reference(resource)) if self.unresolved.insert(resource.clone()) => {
                let cause = format_args!(
                    "android:{name} is the resource {resource}, which cannot be resolved, so \
                     {instead}: give it with --placeholder {resource}=VALUE"
                );
                self.warn(element, cause);
            }
            _ => {}
        }
        Ok(value)
    }
}

pub fn integer(text: &str) -> Option<i32> {
    match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(digits) => u32::from_str_radix(digits, 16).ok().map(|bits| bits as i32),
        None => text.parse().ok(),
    }
}
