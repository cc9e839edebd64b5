//! The elements of a manifest, whichever format they came in.

use crate::{limits, Diagnostic, Result};

pub const ANDROID_NAMESPACE: &str = "http://schemas.android.com/apk/res/android";
const TOOLS_NAMESPACE: &str = "http://schemas.android.com/tools";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Namespace {
    None,
    Android,
    Tools,
    Other,
}

impl Namespace {
    pub fn of(uri: Option<&str>) -> Self {
        match uri {
            None | Some("") => Self::None,
            Some(ANDROID_NAMESPACE) => Self::Android,
            Some(TOOLS_NAMESPACE) => Self::Tools,
            Some(_) => Self::Other,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    Text(String),
    /// A compiled number, boolean, enumeration or set of flags.
    Number(u32),
    /// A resource, as `@string/name` or `@0x7f010000`.
    Reference(String),
    /// Text with a `${placeholder}` that has no value.
    Unfilled(String),
}

impl Value {
    fn len(&self) -> usize {
        match self {
            Self::Text(text) | Self::Reference(text) | Self::Unfilled(text) => text.len(),
            Self::Number(_) => 0,
        }
    }
}

#[derive(Debug)]
pub struct Attribute {
    pub namespace: Namespace,
    pub name: String,
    pub value: Value,
}

#[derive(Debug)]
pub struct Element {
    pub name: String,
    pub line: u32,
    pub attributes: Vec<Attribute>,
    pub children: Vec<Element>,
}

impl Element {
    pub fn attribute(&self, namespace: Namespace, name: &str) -> Option<&Value> {
        let found = self.attributes.iter().find(|it| it.namespace == namespace && it.name == name);
        found.map(|attribute| &attribute.value)
    }

    pub fn children<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Element> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// An error, or a warning, about this element.
    pub fn diagnostic(&self, message: impl std::fmt::Display) -> Diagnostic {
        Diagnostic::at(self.line, format_args!("<{}> {message}", self.name))
    }

    /// Makes an error of what is wrong with the name in `attribute`.
    pub fn named<T>(&self, attribute: &str, checked: std::result::Result<T, String>) -> Result<T> {
        checked.map_err(|cause| self.diagnostic(format_args!("android:{attribute} {cause}")))
    }

    /// Whether it only tells Android's manifest merger to remove something.
    fn is_removal(&self) -> bool {
        let node = self.attribute(Namespace::Tools, "node");
        matches!(node, Some(Value::Text(how)) if how == "remove" || how == "removeAll")
    }
}

/// Counts the text that a small file can expand to.
#[derive(Default)]
pub struct Budget(usize);

impl Budget {
    pub fn spend(&mut self, line: u32, bytes: usize) -> Result<()> {
        self.0 += bytes;
        if self.0 > limits::MANIFEST_BYTES {
            let what = "the manifest's expanded size in bytes";
            return Err(Diagnostic::at(line, limits::exceeded(what, limits::MANIFEST_BYTES)));
        }
        Ok(())
    }
}

/// Makes a tree of the starts and ends of elements, within the limits.
#[derive(Default)]
pub struct TreeBuilder {
    open: Vec<Element>,
    root: Option<Element>,
    elements: usize,
    pub budget: Budget,
}

impl TreeBuilder {
    pub fn start(&mut self, name: String, line: u32, attributes: Vec<Attribute>) -> Result<()> {
        self.elements += 1;
        for (what, count, limit) in [
            ("the depth of nesting", self.open.len() + 1, limits::DEPTH),
            ("the number of elements", self.elements, limits::ELEMENTS),
            ("the number of attributes", attributes.len(), limits::ATTRIBUTES),
        ] {
            if count > limit {
                return Err(Diagnostic::at(line, limits::exceeded(what, limit)));
            }
        }
        if self.root.is_some() {
            return Err(Diagnostic::at(line, format_args!("<{name}> is after the manifest's end")));
        }
        let bytes = attributes.iter().map(|it| it.name.len() + it.value.len()).sum::<usize>();
        self.budget.spend(line, name.len() + bytes)?;
        self.open.push(Element { name, line, attributes, children: Vec::new() });
        Ok(())
    }

    pub fn end(&mut self) {
        let Some(element) = self.open.pop() else { return };
        match self.open.last_mut() {
            Some(_) if element.is_removal() => {}
            Some(parent) => parent.children.push(element),
            None => self.root = Some(element),
        }
    }

    pub fn finish(mut self) -> Result<Element> {
        match self.open.pop() {
            Some(open) => Err(open.diagnostic("is not closed")),
            None => self.root.ok_or_else(|| Diagnostic::new("the file has no <manifest> element")),
        }
    }
}
