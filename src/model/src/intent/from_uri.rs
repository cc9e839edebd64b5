//! Intents written as `intent:` and `android-app:` URIs.

use std::str::FromStr;

use super::{Intent, ACTION_MAIN, ACTION_VIEW};
use crate::uri::decode;
use crate::{ComponentName, Uri, Value};

/// An `intent:` or `android-app:` URI that cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("Bad intent URI: {0}")]
pub struct BadIntentUri(String);

impl Intent {
    /// Reads `intent:DATA#Intent;FIELD;…;end` or `android-app://PACKAGE/SCHEME/HOST/PATH`.
    /// Any other URI gives VIEW of that URI.
    ///
    /// Every flag is kept, so clear the grant flags of a URI that came from a stranger.
    pub fn parse_uri(text: &str) -> Result<Self, BadIntentUri> {
        let split = text.rsplit_once('#');
        let split = split.and_then(|(head, tail)| Some((head, tail.strip_prefix("Intent;")?)));
        let (head, fields) = split.unwrap_or((text, "end"));
        let (mut intent, data) = match head.split_once(':') {
            Some(("intent", rest)) if split.is_some() => {
                let (intent, scheme) = read_fields(fields)?;
                (intent, scheme.map_or(rest.to_owned(), |scheme| format!("{scheme}:{rest}")))
            }
            Some(("android-app", rest)) => {
                let (package, data) = read_app_link(rest)?;
                let mut intent = read_fields(fields)?.0.with_package(package);
                if data.is_empty() {
                    intent.action.get_or_insert(ACTION_MAIN.into());
                }
                (intent, data)
            }
            _ => (Self::default(), text.to_owned()),
        };
        intent.action.get_or_insert(ACTION_VIEW.into());
        intent.data = if data.is_empty() { None } else { Some(data.into()) };
        Ok(intent)
    }
}

/// The package and the data of `//PACKAGE/SCHEME/HOST/PATH`.
fn read_app_link(link: &str) -> Result<(&str, String), BadIntentUri> {
    let no_package = || BadIntentUri("android-app: must be followed by //PACKAGE".into());
    let mut parts = link.strip_prefix("//").ok_or_else(no_package)?.splitn(3, '/');
    let package = parts.next().filter(|package| !package.is_empty()).ok_or_else(no_package)?;
    Ok(match (parts.next().filter(|scheme| !scheme.is_empty()), parts.next()) {
        (None, _) => (package, String::new()),
        (Some(scheme), None | Some("")) => (package, format!("{scheme}:")),
        (Some(scheme), Some(address)) => (package, format!("{scheme}://{address}")),
    })
}

/// The intent that the fields describe, and the scheme that they give for its data.
fn read_fields(text: &str) -> Result<(Intent, Option<String>), BadIntentUri> {
    let fields: Vec<&str> = text.split(';').collect();
    let end = fields.iter().position(|field| field.starts_with("end"));
    let fields = &fields[..end.ok_or(BadIntentUri("the fields must close with ;end".into()))?];
    let mut groups = fields.split(|field| *field == "SEL").map(read_group);
    let (mut intent, scheme) = groups.next().transpose()?.unwrap_or_default();
    if let Some((mut selector, scheme)) = groups.next_back().transpose()? {
        selector.data = scheme.map(|scheme| Uri::from(format!("{scheme}:")));
        // With a package the selector is dropped, because it could resolve outside that package.
        if intent.package.is_none() {
            intent.selector = Some(Box::new(selector.to_selector()));
        }
    }
    Ok((intent, scheme))
}

fn read_group(fields: &[&str]) -> Result<(Intent, Option<String>), BadIntentUri> {
    let (mut intent, mut scheme) = (Intent::default(), None);
    for field in fields {
        let bad = |cause: &str| BadIntentUri(format!("{field:?} {cause}"));
        let (name, value) = field.split_once('=').ok_or_else(|| bad("is not NAME=VALUE"))?;
        let value = decode(value).into_owned();
        match name {
            "action" => intent.action = Some(value),
            "category" => intent.categories.extend([value]),
            "type" => intent.mime_type = Some(value),
            "identifier" => intent.identifier = Some(value),
            "package" => intent.package = Some(value),
            "scheme" => scheme = Some(value),
            "component" => {
                let name = ComponentName::parse(&value).ok_or_else(|| bad("is not PACKAGE/CLASS"));
                intent.component = Some(name?);
            }
            "launchFlags" => intent.flags = flags(&value).ok_or_else(|| bad("is not a number"))?,
            // Nothing is drawn, so a place on the screen means nothing.
            "sourceBounds" => {}
            _ => {
                let (kind, key) =
                    name.split_once('.').ok_or_else(|| bad("is not a known field"))?;
                let value = extra(kind, value).ok_or_else(|| bad("is not a well-formed extra"))?;
                intent.extras.put(decode(key), value);
            }
        }
    }
    Ok((intent, scheme))
}

fn flags(text: &str) -> Option<u32> {
    match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(digits) => u32::from_str_radix(digits, 16).ok(),
        None => text.parse::<i32>().ok().map(|flags| flags as u32),
    }
}

/// Bytes and shorts become ints, and a character becomes a string.
fn extra(kind: &str, text: String) -> Option<Value> {
    fn number<T: FromStr + Into<V>, V: Into<Value>>(text: &str) -> Option<Value> {
        text.parse::<T>().ok().map(|number| number.into().into())
    }
    match kind {
        "S" => Some(text.into()),
        "B" => Some(text.eq_ignore_ascii_case("true").into()),
        "c" => text.chars().next().map(|first| first.to_string().into()),
        "b" => number::<i8, i32>(&text),
        "s" => number::<i16, i32>(&text),
        "i" => number::<i32, i32>(&text),
        "l" => number::<i64, i64>(&text),
        "f" => number::<f32, f32>(&text),
        "d" => number::<f64, f64>(&text),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn view(data: &str) -> Intent {
        Intent::new(ACTION_VIEW).with_data(data)
    }

    #[test]
    fn reads_every_field() {
        let text = "intent://h/p?q#Intent;scheme=s;action=A;category=C;type=x/y;identifier=I;\
                    launchFlags=0x10000000;package=a.b;component=a.b/.M;sourceBounds=0%200%201%201;\
                    S.k%3D=a%3Bb;B.z=TRUE;b.b=-1;c.c=xy;d.d=0.5;f.f=2;i.i=3;l.l=4;s.s=5;end";
        let mut expected = Intent::new("A")
            .with_data("s://h/p?q")
            .with_category("C")
            .with_type("x/y")
            .with_identifier("I")
            .with_flags(0x1000_0000)
            .with_package("a.b")
            .with_component(ComponentName::new("a.b", ".M"));
        expected.extras.extend([("k=", "a;b"), ("c", "x")]);
        expected.extras.extend([("b", -1), ("i", 3), ("s", 5)]);
        let expected = expected.with_extra("z", true).with_extra("d", 0.5);
        let expected = expected.with_extra("f", 2f32).with_extra("l", 4i64);
        assert_eq!(Intent::parse_uri(text), Ok(expected));
    }

    #[test]
    fn the_action_and_data_follow_from_the_form() {
        for (text, expected) in [
            ("https://h/p#Intent;action=A;end", view("https://h/p#Intent;action=A;end")),
            ("intent:plain", view("intent:plain")),
            ("intent:#Intent;end", Intent::new(ACTION_VIEW)),
            ("intent://h#top#Intent;scheme=s;end;", view("s://h#top")),
            ("android-app://a.b", Intent::new(ACTION_MAIN).with_package("a.b")),
            ("android-app://a.b/#Intent;action=A;end", Intent::new("A").with_package("a.b")),
            ("android-app://a.b/s", view("s:").with_package("a.b")),
            ("android-app://a.b/http/h/p?q", view("http://h/p?q").with_package("a.b")),
        ] {
            assert_eq!(Intent::parse_uri(text), Ok(expected), "{text}");
        }
    }

    #[test]
    fn a_selector_counts_unless_there_is_a_package() {
        let selector = |text| Intent::parse_uri(text).unwrap().selector.map(|it| Intent::from(*it));
        let expected = Intent::new("B").with_data("s:");
        assert_eq!(selector("intent:#Intent;action=A;SEL;action=B;scheme=s;end"), Some(expected));
        assert_eq!(selector("intent:#Intent;package=a.b;SEL;action=B;end"), None);
    }

    #[test]
    fn an_error_names_the_cause() {
        for (text, cause) in [
            ("intent:#Intent;action=A", "must close with ;end"),
            ("intent:#Intent;i.n=x;end", r#""i.n=x" is not a well-formed extra"#),
            ("intent:#Intent;b.n=128;end", "is not a well-formed extra"),
            ("intent:#Intent;colour=red;end", "is not a known field"),
            ("intent:#Intent;;end", "is not NAME=VALUE"),
            ("android-app:a.b", "//PACKAGE"),
        ] {
            let error = Intent::parse_uri(text).unwrap_err().to_string();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }
}
