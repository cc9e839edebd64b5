//! Turns the bytes of a source manifest into text, by what the file itself says about them.

use crate::{Diagnostic, Result};

/// The text from its first tag on, without the XML declaration. Every line keeps its number.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(Diagnostic::at(1, "the file is in UTF-32: save it as UTF-8"));
        }
        [0xef, 0xbb, 0xbf, rest @ ..] => utf8(rest)?,
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => match declared_encoding(bytes) {
            // What can be read as ASCII is not in UTF-16, whatever an editor left there.
            Some(label) if !label.to_ascii_lowercase().starts_with("utf") => legacy(bytes, &label)?,
            _ => utf8(bytes)?,
        },
    };
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\0', '\u{1a}']);
    let (before, body) = text.split_at(declaration(text).map_or(0, str::len));
    Ok(before.chars().filter(|c| *c == '\n').chain(body.chars()).collect())
}

/// The start of `text`, up to the end of its `<?xml …?>`.
fn declaration(text: &str) -> Option<&str> {
    let rest = text.trim_start().strip_prefix("<?xml")?;
    if !rest.starts_with(char::is_whitespace) {
        return None;
    }
    let (inside, body) = rest.split_once("?>")?;
    if inside.contains('<') {
        return None;
    }
    Some(&text[..text.len() - body.len()])
}

fn declared_encoding(bytes: &[u8]) -> Option<String> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(256)]);
    let (_, rest) = declaration(&start)?.split_once("encoding")?;
    rest.split(['"', '\'']).nth(1).map(Into::into)
}

fn line_after(text: impl Iterator<Item = char>) -> u32 {
    1 + text.filter(|c| *c == '\n').count() as u32
}

fn utf8(bytes: &[u8]) -> Result<String> {
    std::str::from_utf8(bytes).map(Into::into).map_err(|error| {
        let (good, bad) = bytes.split_at(error.valid_up_to());
        let cause = format!(
            "the byte {:#04x} is not UTF-8: save the file as UTF-8, or name its encoding \
             in <?xml version=\"1.0\" encoding=\"…\"?>",
            bad[0]
        );
        Diagnostic::at(line_after(good.iter().map(|byte| char::from(*byte))), cause)
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let units = bytes.chunks(2).map(|pair| pair.try_into().map_or(0xdc00, unit));
    let mut text = String::new();
    for decoded in char::decode_utf16(units) {
        let bad = |_| Diagnostic::at(line_after(text.chars()), "the text is not valid UTF-16");
        text.push(decoded.map_err(bad)?);
    }
    Ok(text)
}

fn unknown_encoding(label: &str) -> Diagnostic {
    Diagnostic::at(1, format_args!("the encoding {label:?} is not known: save the file as UTF-8"))
}

#[cfg(feature = "legacy-encodings")]
fn legacy(bytes: &[u8], label: &str) -> Result<String> {
    let encoding = encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
    let encoding = encoding.ok_or_else(|| unknown_encoding(label))?;
    match encoding.decode_without_bom_handling(bytes) {
        (text, false) => Ok(text.into_owned()),
        (text, true) => {
            let line = line_after(text.chars().take_while(|c| *c != char::REPLACEMENT_CHARACTER));
            Err(Diagnostic::at(line, format_args!("the text is not valid {label}")))
        }
    }
}

#[cfg(not(feature = "legacy-encodings"))]
fn legacy(bytes: &[u8], label: &str) -> Result<String> {
    if !bytes.is_ascii() && !label.eq_ignore_ascii_case("ISO-8859-1") {
        return Err(unknown_encoding(label));
    }
    Ok(bytes.iter().map(|byte| char::from(*byte)).collect())
}
