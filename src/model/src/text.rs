//! Keeps other people's text from forging a line or driving a terminal.

use std::fmt::{self, Display, Write};

/// Displays a value on one line, with control characters written as escapes such as `\n`.
pub struct Escaped<T>(pub T);

impl<T: Display> Display for Escaped<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if f.width().is_some() {
            return f.pad(&Escaped(&self.0 as &dyn Display).to_string());
        }
        write!(Escaper(f), "{}", self.0)
    }
}

struct Escaper<'a, 'b>(&'a mut fmt::Formatter<'b>);

impl Write for Escaper<'_, '_> {
    fn write_str(&mut self, mut text: &str) -> fmt::Result {
        while let Some((at, found)) = text.char_indices().find(|(_, c)| is_active(*c)) {
            write!(self.0, "{}{}", &text[..at], found.escape_default())?;
            text = &text[at + found.len_utf8()..];
        }
        self.0.write_str(text)
    }
}

/// Whether a terminal or a line-based reader would act on `c` instead of showing it.
pub fn is_active(c: char) -> bool {
    // The ranges are Unicode's line separators and bidirectional overrides.
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The start of `text`, at most `bytes` long.
pub fn truncated(text: &str, bytes: usize) -> &str {
    let end = (0..=bytes.min(text.len())).rev().find(|&at| text.is_char_boundary(at));
    &text[..end.unwrap_or(0)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_become_escapes() {
        let shown = Escaped("a\nb\r\x1b[2J\u{9b}\u{202e}é\"").to_string();
        assert_eq!(shown, r#"a\nb\r\u{1b}[2J\u{9b}\u{202e}é""#);
    }

    #[test]
    fn width_applies_to_the_escaped_text() {
        assert_eq!(format!("{:<6}|", Escaped("a\n")), r"a\n   |");
    }

    #[test]
    fn truncation_keeps_whole_characters() {
        assert_eq!(truncated("aé", 2), "a");
        assert_eq!(truncated("aé", 9), "aé");
    }
}
