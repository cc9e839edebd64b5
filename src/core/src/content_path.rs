//! Content URIs as keys of an ordered index.

use amsd_model::config::Config;
use amsd_model::text::{truncated, Escaped};
use amsd_model::{uri, Error, Result, Uri};

/// The path of `uri`, spelt one way only and with a slash after each segment, as in `/notes/7/`.
///
/// One URI then lies under another exactly if its key starts with the other's.
pub(crate) fn path_key(uri: &Uri) -> String {
    uri.path_segments()
        .fold(String::from("/"), |key, segment| key + &uri::encode(&segment, "") + "/")
}

/// The keys of all that `key` lies under, shortest first and itself last.
pub(crate) fn ancestors(key: &str) -> impl Iterator<Item = &str> {
    key.match_indices('/').map(|(at, _)| &key[..=at])
}

/// The authority of `uri`, if it is a content URI.
pub(crate) fn content_authority(uri: &Uri) -> Option<&str> {
    match uri.scheme() {
        Some("content") => uri.authority(),
        _ => None,
    }
}

/// The authority of a content URI that is short enough for the server to keep.
pub(crate) fn checked_authority<'a>(config: &Config, uri: &'a Uri) -> Result<&'a str> {
    let (size, limit) = (uri.as_str().len(), config.limit_uri_bytes);
    if size > limit {
        let what = format_args!("a content URI of {size} bytes is too long");
        return Err(Error::limit("limit.uri_bytes", limit, what));
    }
    let shown = Escaped(truncated(uri.as_str(), 200));
    content_authority(uri)
        .ok_or_else(|| Error::illegal_argument(format!("Not a content URI: {shown}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_path_have_one_key() {
        let key = |text| path_key(&Uri::parse(text));
        assert_eq!(key("content://a"), "/");
        assert_eq!(key("content://a//n%6Ftes/7/?q#f"), "/notes/7/");
        assert_eq!(key("content://a/notes%2F7"), "/notes%2F7/");
        assert_eq!(ancestors("/notes/7/").collect::<Vec<_>>(), ["/", "/notes/", "/notes/7/"]);
    }
}
