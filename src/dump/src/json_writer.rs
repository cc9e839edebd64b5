//! Writes JSON that is safe to show in a terminal.

use std::io::{self, Write};

use amsd_model::text::is_active;
use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};

/// Writes `value` as one line of JSON.
///
/// JSON allows characters such as U+009B and U+202E in a string. Here they become `\u` escapes,
/// which read back as the same text.
pub fn write_json(out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    value.serialize(&mut Serializer::with_formatter(&mut *out, EscapingFormatter))?;
    out.write_all(b"\n")
}

struct EscapingFormatter;

impl Formatter for EscapingFormatter {
    fn write_string_fragment<W>(&mut self, out: &mut W, mut text: &str) -> io::Result<()>
    where
        W: Write + ?Sized,
    {
        while let Some((at, found)) = text.char_indices().find(|(_, c)| is_active(*c)) {
            // Each of them is below U+10000, so one escape is enough.
            write!(out, "{}\\u{:04x}", &text[..at], u32::from(found))?;
            text = &text[at + found.len_utf8()..];
        }
        out.write_all(text.as_bytes())
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{json, Value};

    use super::*;

    #[test]
    fn no_control_character_is_written_raw_and_all_read_back() {
        let every: String =
            ('\0'..=char::MAX).filter(|c| is_active(*c)).chain("é😀".chars()).collect();
        let (value, mut bytes) = (json!({ &every: [&every] }), Vec::new());
        write_json(&mut bytes, &value).unwrap();
        let text = String::from_utf8(bytes).unwrap();
        assert!(!text.strip_suffix('\n').unwrap().contains(is_active), "{text:?}");
        assert!(text.contains(r"\u009b") && text.contains("é😀"));
        assert_eq!(serde_json::from_str::<Value>(&text).unwrap(), value);
    }
}
