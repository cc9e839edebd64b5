//! Pieces of text that several dumps use.

use std::fmt::{self, Display};
use std::time::Duration;

use amsd_model::text::Escaped;

/// Displays a value escaped, or `null` as Java does.
pub(crate) struct OrNull<'a, T>(pub &'a Option<T>);

impl<T: Display> Display for OrNull<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some(value) => Escaped(value as &dyn Display).fmt(f),
            None => f.write_str("null"),
        }
    }
}

/// Writes one indented line, all of it escaped.
pub(crate) fn line(f: &mut fmt::Formatter<'_>, indent: usize, text: fmt::Arguments) -> fmt::Result {
    writeln!(f, "{:indent$}{}", "", Escaped(text))
}

/// Displays an app's lines escaped and behind a prefix, so that none can pass for the server's.
pub struct Indented<'a> {
    /// What each line begins with.
    pub prefix: &'a str,
    /// The lines.
    pub text: &'a str,
}

impl Display for Indented<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for line in self.text.lines() {
            writeln!(f, "{}{}", self.prefix, Escaped(line))?;
        }
        Ok(())
    }
}

/// Displays a Unix time as `2024-01-31 23:59:59.999 UTC`. The core knows no time zone.
pub struct Utc(pub Duration);

impl Display for Utc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const DAYS_IN_400_YEARS: u64 = 146_097;
        let (days, second) = (self.0.as_secs() / 86_400, self.0.as_secs() % 86_400);
        let (mut year, mut month) = (1970 + days / DAYS_IN_400_YEARS * 400, 1);
        let mut day = days % DAYS_IN_400_YEARS;
        loop {
            let length = match month {
                2 => 28 + u64::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
                4 | 6 | 9 | 11 => 30,
                _ => 31,
            };
            if day < length {
                break;
            }
            day -= length;
            (year, month) = (year + month / 12, month % 12 + 1);
        }
        let (hour, minute, millis) = (second / 3600, second / 60 % 60, self.0.subsec_millis());
        write!(
            f,
            "{year}-{month:02}-{:02} {hour:02}:{minute:02}:{:02}.{millis:03} UTC",
            day + 1,
            second % 60
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unix_times_are_shown_as_dates() {
        let shown = |millis| Utc(Duration::from_millis(millis)).to_string();
        assert_eq!(shown(0), "1970-01-01 00:00:00.000 UTC");
        assert_eq!(shown(951_868_799_999), "2000-02-29 23:59:59.999 UTC");
        assert_eq!(shown(1_735_689_600_001), "2025-01-01 00:00:00.001 UTC");
    }
}
