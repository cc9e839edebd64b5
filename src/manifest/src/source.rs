//! Manifests as XML text.

use xml::attribute::OwnedAttribute;
use xml::common::Position;
use xml::reader::{ParserConfig2, XmlEvent};

use crate::tree::{Attribute, Element, Namespace, TreeBuilder, Value};
use crate::{encoding, limits, Diagnostic, Result};

pub fn parse(bytes: &[u8]) -> Result<Element> {
    let text = encoding::decode(bytes)?;
    if text.trim().is_empty() {
        return Err(Diagnostic::new("the file is empty"));
    }
    if !text.trim_start().starts_with('<') {
        return Err(Diagnostic::at(1, "this is neither XML, a compiled manifest nor an APK"));
    }
    let mut reader = ParserConfig2::new()
        .override_encoding(Some(xml::Encoding::Utf8))
        .max_entity_expansion_length(limits::VALUE_BYTES)
        // One more than is allowed, so that the tree's own message names the limit.
        .max_attributes(limits::ATTRIBUTES + 1)
        .max_attribute_length(limits::MANIFEST_BYTES / limits::ATTRIBUTES)
        .max_data_length(limits::MANIFEST_BYTES)
        .create_reader(text.as_bytes());
    let mut tree = TreeBuilder::default();
    loop {
        let event = reader.next().map_err(|error| {
            Diagnostic::at(line_of(&error), format_args!("malformed XML: {}", error.msg()))
        })?;
        let line = line_of(&reader);
        match event {
            XmlEvent::StartElement { name, attributes, namespace } => {
                // The parser copies all the namespaces in force for each element.
                let in_force = namespace.iter().map(|(prefix, uri)| prefix.len() + uri.len() + 64);
                if in_force.sum::<usize>() > limits::VALUE_BYTES {
                    let what = "the size of the namespace declarations";
                    return Err(Diagnostic::at(line, limits::exceeded(what, limits::VALUE_BYTES)));
                }
                // An element of another vocabulary keeps its prefix, and so is none of Android's.
                let name = name.borrow().to_repr();
                tree.start(name, line, attributes.into_iter().map(attribute).collect())?;
            }
            XmlEvent::EndElement { .. } => tree.end(),
            XmlEvent::Characters(text) | XmlEvent::Whitespace(text) => {
                tree.budget.spend(line, text.len())?;
            }
            XmlEvent::EndDocument => return tree.finish(),
            _ => {}
        }
    }
}

fn line_of(at: &impl Position) -> u32 {
    at.position().row as u32 + 1
}

fn attribute(OwnedAttribute { name, value }: OwnedAttribute) -> Attribute {
    let namespace = Namespace::of(name.namespace.as_deref());
    Attribute { namespace, name: name.local_name, value: Value::Text(value) }
}

/// What Android's resource compiler makes of an attribute's text.
pub fn interpret(text: &str) -> Value {
    if text.trim_start().starts_with(['@', '?']) && (text.contains('/') || text == "@null") {
        return Value::Reference(text.trim().into());
    }
    let mut plain = String::with_capacity(text.len());
    let mut rest = text.chars();
    while let Some(c) = rest.next() {
        plain.extend(if c == '\\' { unescape(&mut rest) } else { Some(c) });
    }
    Value::Text(plain)
}

/// The character that a backslash and the start of `rest` stand for.
fn unescape(rest: &mut std::str::Chars<'_>) -> Option<char> {
    Some(match rest.next()? {
        'n' => '\n',
        't' => '\t',
        'u' => {
            let digits = rest.as_str().get(..4).and_then(|it| u32::from_str_radix(it, 16).ok());
            let Some(coded) = digits.and_then(char::from_u32) else { return Some('u') };
            *rest = rest.as_str()[4..].chars();
            coded
        }
        other => other,
    })
}
