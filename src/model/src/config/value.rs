//! How each type of configuration value is written.

use std::time::Duration;

pub(super) trait Value: Sized {
    /// The value, or what was expected in place of `text`.
    fn read(text: &str) -> Result<Self, &'static str>;
    fn show(&self) -> String;
}

macro_rules! plain {
    ($($type:ty: $expected:literal,)*) => {$(
        impl Value for $type {
            fn read(text: &str) -> Result<Self, &'static str> {
                text.parse().map_err(|_| $expected)
            }

            fn show(&self) -> String {
                self.to_string()
            }
        }
    )*};
}

plain! {
    u32: "a whole number",
    usize: "a whole number",
    bool: "true or false",
}

impl Value for String {
    fn read(text: &str) -> Result<Self, &'static str> {
        if text.contains(|c: char| c.is_control() || c == '"') {
            return Err("text without quotes or control characters");
        }
        Ok(text.to_owned())
    }

    fn show(&self) -> String {
        if self.contains(['#', ' ', '\'']) {
            format!("\"{self}\"")
        } else {
            self.clone()
        }
    }
}

/// Units in milliseconds, largest first.
const UNITS: [(&str, u64); 4] = [("h", 3_600_000), ("min", 60_000), ("s", 1000), ("ms", 1)];

impl Value for Duration {
    fn read(text: &str) -> Result<Self, &'static str> {
        const EXPECTED: &str = "a whole number and a unit: ms, s, min or h";
        let (number, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(0));
        // A u32 of hours, times the largest multiplier, still adds to a Duration without overflow.
        let number: u32 = number.parse().map_err(|_| EXPECTED)?;
        let (_, millis) = UNITS.iter().find(|(name, _)| *name == unit.trim()).ok_or(EXPECTED)?;
        Ok(Duration::from_millis(u64::from(number) * millis))
    }

    fn show(&self) -> String {
        let total = self.as_millis() as u64;
        let fits =
            UNITS.iter().find(|(_, millis)| total >= *millis && total.is_multiple_of(*millis));
        let (unit, millis) = fits.unwrap_or(&("ms", 1));
        format!("{}{unit}", total / millis)
    }
}
