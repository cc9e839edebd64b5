//! The header of every stored file: its checksum and its format.
//!
//! A file of format 2 is `{"crc32":"0123abcd","version":2,"format":1,BODY}`, and the checksum covers
//! all that follows it. `version` is the file's format. `format` is the oldest format whose reader
//! can open it: the first release looks only at that key, and ignores those that it does not know.

use std::collections::BTreeMap;

use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

/// The format that this release writes.
const CURRENT: u64 = 2;
const VERSION_KEYS: &[u8] = br#""version":2,"format":1,"#;
const CHECKSUM_KEY_LENGTH: usize = r#"{"crc32":"0123abcd","#.len();

/// A format that this release reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Format 1, which has no checksum. The file should be written again.
    Legacy,
    /// The format that [`encode`] writes.
    Current,
}

/// Why a file cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ReadError {
    /// A later release wrote it, so it must be left as it is.
    #[error("it has format {0}, and this amsd reads formats up to {CURRENT}")]
    Newer(u64),
    /// It is not as it was written, or what it says cannot be true.
    #[error("it is damaged: {0}")]
    Damaged(String),
}

impl ReadError {
    /// Damage with this cause.
    pub fn damaged(cause: impl ToString) -> Self {
        Self::Damaged(cause.to_string())
    }
}

/// The bytes of a file that holds `body`, which must be a struct with one field.
pub fn encode(body: &impl Serialize) -> serde_json::Result<Vec<u8>> {
    let object = serde_json::to_vec(body)?;
    let checked = [VERSION_KEYS, &object[1..]].concat();
    Ok([checksum_key(&checked).as_bytes(), &checked].concat())
}

/// The body of a file, and the format that it was in.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<(T, Format), ReadError> {
    let format = check(bytes)?;
    let text = std::str::from_utf8(bytes).map_err(ReadError::damaged)?;
    Ok((serde_json::from_str(text).map_err(ReadError::damaged)?, format))
}

/// Checks a file's header and its checksum.
pub fn check(bytes: &[u8]) -> Result<Format, ReadError> {
    #[derive(Deserialize)]
    struct Header {
        format: u64,
        version: Option<u64>,
        #[serde(flatten)]
        others: BTreeMap<String, IgnoredAny>,
    }

    if let Some(checked) = bytes.get(CHECKSUM_KEY_LENGTH..) {
        if checked.starts_with(VERSION_KEYS) && bytes.starts_with(checksum_key(checked).as_bytes())
        {
            return Ok(Format::Current);
        }
    }
    let Header { format, version, others } =
        serde_json::from_slice(bytes).map_err(ReadError::damaged)?;
    // A later release may compute its checksum in another way, so its numbers are believed.
    if let Some(version) = version.filter(|version| *version > CURRENT) {
        return Err(ReadError::Newer(version));
    }
    if format > 1 {
        return Err(ReadError::Newer(format));
    }
    // Any key beside the body is what damage has left of a checksum.
    if format == 1 && version.is_none() && others.len() == 1 {
        return Ok(Format::Legacy);
    }
    Err(ReadError::damaged("its checksum does not match"))
}

/// The CRC-32 of `bytes`.
pub fn checksum(bytes: &[u8]) -> u32 {
    crc32fast::hash(bytes)
}

fn checksum_key(checked: &[u8]) -> String {
    format!(r#"{{"crc32":"{:08x}","#, checksum(checked))
}

#[cfg(test)]
mod tests {
    use serde_json::{json, Value};

    use super::*;

    #[test]
    fn a_file_is_json_that_a_reader_of_format_1_accepts() {
        let bytes = encode(&json!({"content": [7]})).unwrap();
        let (file, format) = decode::<Value>(&bytes).unwrap();
        assert_eq!((&file["format"], &file["content"]), (&json!(1), &json!([7])));
        assert_eq!(format, Format::Current);
    }

    #[test]
    fn the_header_tells_old_newer_and_damaged_files_apart() {
        let mismatch = || Err(ReadError::damaged("its checksum does not match"));
        for (text, expected) in [
            (r#"{"format":1,"content":7}"#, Ok(Format::Legacy)),
            (r#"{ "content": 7, "format": 1 }"#, Ok(Format::Legacy)),
            (r#"{"sha":"","version":3,"format":1,"new":7}"#, Err(ReadError::Newer(3))),
            (r#"{"format":9}"#, Err(ReadError::Newer(9))),
            (r#"{"crc32":"00000000","version":2,"format":1,"content":7}"#, mismatch()),
            (r#"{"version":2,"format":1,"content":7}"#, mismatch()),
            (r#"{"crc33":"00000000","versioo":2,"format":1,"content":7}"#, mismatch()),
        ] {
            assert_eq!(check(text.as_bytes()), expected, "{text}");
        }
    }
}
