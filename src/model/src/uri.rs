//! URIs, as lenient as Android's: any text is one, and its parts are found when asked for.

use std::borrow::Cow;
use std::fmt::{self, Write};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// A URI reference. Cheap to clone; compared as text.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Default, Serialize, Deserialize)]
pub struct Uri(Arc<str>);

impl Uri {
    /// Wraps already encoded text. Nothing is validated.
    pub fn parse(text: &str) -> Self {
        Self(text.into())
    }

    /// Builds an opaque URI such as `package:a.b`, encoding `part`.
    pub fn from_parts(scheme: &str, part: &str) -> Self {
        Self(format!("{scheme}:{}", encode(part, "")).into())
    }

    /// The text as given.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// What precedes the first colon.
    pub fn scheme(&self) -> Option<&str> {
        self.0.split_once(':').map(|(scheme, _)| scheme)
    }

    fn after_scheme(&self) -> &str {
        self.0.split_once(':').map_or(&self.0, |(_, rest)| rest)
    }

    /// Whether this is like `mailto:x`: a scheme that no slash follows.
    pub fn is_opaque(&self) -> bool {
        self.scheme().is_some() && !self.after_scheme().starts_with('/')
    }

    /// Everything between the scheme and the fragment, decoded.
    pub fn scheme_specific_part(&self) -> Cow<'_, str> {
        decode(split_before(self.after_scheme(), &['#']).0)
    }

    /// The authority, and all that follows it.
    fn split_authority(&self) -> (Option<&str>, &str) {
        let rest = self.after_scheme();
        match rest.strip_prefix("//").map(|rest| split_before(rest, &['/', '\\', '?', '#'])) {
            Some((authority, rest)) => (Some(authority), rest),
            None => (None, rest),
        }
    }

    /// `user@host:port`, as written.
    pub fn authority(&self) -> Option<&str> {
        self.split_authority().0
    }

    fn host_and_port(&self) -> Option<(&str, Option<&str>)> {
        let authority = self.authority()?;
        let address = authority.rsplit_once('@').map_or(authority, |(_, address)| address);
        Some(match address.rsplit_once(':') {
            Some((host, port)) if port.bytes().all(|b| b.is_ascii_digit()) => (host, Some(port)),
            _ => (address, None),
        })
    }

    /// The host, decoded.
    pub fn host(&self) -> Option<Cow<'_, str>> {
        self.host_and_port().map(|(host, _)| decode(host))
    }

    /// The port, if one is written.
    pub fn port(&self) -> Option<u32> {
        self.host_and_port()?.1?.parse().ok()
    }

    /// The path as written. An opaque URI has none.
    pub fn encoded_path(&self) -> Option<&str> {
        if self.is_opaque() {
            return None;
        }
        Some(split_before(self.split_authority().1, &['?', '#']).0)
    }

    /// The path, decoded.
    pub fn path(&self) -> Option<Cow<'_, str>> {
        self.encoded_path().map(decode)
    }

    /// The path's non-empty segments, decoded.
    pub fn path_segments(&self) -> impl DoubleEndedIterator<Item = Cow<'_, str>> {
        self.encoded_path()
            .unwrap_or("")
            .split('/')
            .filter(|segment| !segment.is_empty())
            .map(decode)
    }

    /// The last of [`Self::path_segments`].
    pub fn last_path_segment(&self) -> Option<Cow<'_, str>> {
        self.path_segments().next_back()
    }

    /// The query as written.
    pub fn query(&self) -> Option<&str> {
        split_before(self.after_scheme(), &['#']).0.split_once('?').map(|(_, query)| query)
    }

    /// The first value of `key` in the query, decoded, with `+` read as a space.
    pub fn query_parameter(&self, key: &str) -> Option<String> {
        let mut pairs =
            self.query()?.split('&').map(|pair| pair.split_once('=').unwrap_or((pair, "")));
        let (_, value) = pairs.find(|(name, _)| decode(name) == key)?;
        Some(decode(&value.replace('+', " ")).into_owned())
    }

    /// The fragment, decoded.
    pub fn fragment(&self) -> Option<Cow<'_, str>> {
        self.after_scheme().split_once('#').map(|(_, fragment)| decode(fragment))
    }

    /// This URI with one more path segment, which is encoded here.
    pub fn with_appended_path(&self, segment: &str) -> Self {
        let (base, tail) = split_before(&self.0, &['?', '#']);
        let base = base.strip_suffix('/').unwrap_or(base);
        Self(format!("{base}/{}{tail}", encode(segment, "")).into())
    }

    /// Whether this URI is `prefix` or lies under it, segment by segment.
    pub fn is_path_prefix_match(&self, prefix: &Uri) -> bool {
        let mut segments = self.path_segments();
        self.scheme() == prefix.scheme()
            && self.authority() == prefix.authority()
            && prefix.path_segments().all(|wanted| segments.next() == Some(wanted))
    }

    /// The form fit for logs: no path, query or user, and no telephone number or address.
    pub fn to_safe_string(&self) -> String {
        let Some(scheme) = self.scheme() else {
            return self.redacted_address();
        };
        let personal = ["tel", "sip", "sms", "smsto", "mailto", "nfc"];
        if personal.iter().any(|known| known.eq_ignore_ascii_case(scheme)) {
            let mask = |c| if "-@.".contains(c) { c } else { 'x' };
            return format!(
                "{scheme}:{}",
                self.scheme_specific_part().chars().map(mask).collect::<String>()
            );
        }
        format!("{scheme}:{}", self.redacted_address())
    }

    fn redacted_address(&self) -> String {
        let mut out = self.host().map(|host| format!("//{host}")).unwrap_or_default();
        if let Some(port) = self.port() {
            let _ = write!(out, ":{port}");
        }
        if self.authority().is_some() || self.encoded_path().is_some() {
            out.push_str("/...");
        }
        out
    }
}

impl fmt::Display for Uri {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl From<&str> for Uri {
    fn from(text: &str) -> Self {
        Self::parse(text)
    }
}

impl From<String> for Uri {
    fn from(text: String) -> Self {
        Self(text.into())
    }
}

fn split_before<'a>(text: &'a str, stops: &[char]) -> (&'a str, &'a str) {
    text.split_at(text.find(stops).unwrap_or(text.len()))
}

/// Percent-encodes all but the unreserved characters and those in `allow`.
pub fn encode(text: &str, allow: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for byte in text.bytes() {
        let c = char::from(byte);
        if c.is_ascii_alphanumeric()
            || "_-!.~'()*".contains(c)
            || (c.is_ascii() && allow.contains(c))
        {
            out.push(c);
        } else {
            let _ = write!(out, "%{byte:02X}");
        }
    }
    out
}

/// Undoes percent-encoding. What is malformed becomes U+FFFD.
pub fn decode(text: &str) -> Cow<'_, str> {
    let Some((plain, escaped)) = text.split_once('%') else {
        return Cow::Borrowed(text);
    };
    let mut bytes = plain.as_bytes().to_vec();
    for piece in escaped.split('%') {
        let digits = piece.bytes().take(2).take_while(u8::is_ascii_hexdigit).count();
        let (code, rest) = piece.split_at(digits);
        match u8::from_str_radix(code, 16) {
            Ok(byte) if digits == 2 => bytes.push(byte),
            _ => bytes.extend("\u{fffd}".bytes()),
        }
        bytes.extend(rest.bytes());
    }
    Cow::Owned(String::from_utf8_lossy(&bytes).into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_each_part() {
        let uri = Uri::parse("https://me:pw@Example.com:8080/a%20b/c?q=1+2&r#top");
        assert_eq!(uri.scheme(), Some("https"));
        assert_eq!(uri.host().as_deref(), Some("Example.com"));
        assert_eq!(uri.port(), Some(8080));
        assert_eq!(uri.path().as_deref(), Some("/a b/c"));
        assert_eq!(uri.query_parameter("q").as_deref(), Some("1 2"));
        assert_eq!(uri.query_parameter("r").as_deref(), Some(""));
        assert_eq!(uri.fragment().as_deref(), Some("top"));
        assert_eq!(uri.to_safe_string(), "https://Example.com:8080/...");
    }

    #[test]
    fn a_backslash_ends_the_host() {
        assert_eq!(Uri::parse("http://a.test\\@b.test/").host().as_deref(), Some("a.test"));
    }

    #[test]
    fn an_ipv6_host_keeps_its_colons() {
        assert_eq!(Uri::parse("http://[::1]/x").host().as_deref(), Some("[::1]"));
        assert_eq!(Uri::parse("http://[::1]:80/x").port(), Some(80));
    }

    #[test]
    fn an_opaque_uri_has_no_path_and_is_masked() {
        let uri = Uri::parse("mailto:a-b@c.d");
        assert_eq!((uri.path(), uri.host()), (None, None));
        assert_eq!(uri.to_safe_string(), "mailto:x-x@x.x");
    }

    #[test]
    fn prefixes_are_whole_segments() {
        let notes = Uri::parse("content://n/notes");
        assert!(notes.with_appended_path("1").is_path_prefix_match(&notes));
        assert!(!Uri::parse("content://n/notes2").is_path_prefix_match(&notes));
    }

    #[test]
    fn encoding_round_trips_and_bad_escapes_are_replaced() {
        assert_eq!(decode(&encode("é /%;", "")), "é /%;");
        assert_eq!(decode("a%zé%4"), "a\u{fffd}zé\u{fffd}");
    }
}
