//! The device configuration that activities depend on.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The bits of [`Configuration::diff`] and of an activity's `configChanges`: Android's `CONFIG_` values.
#[allow(missing_docs)] // Each is named for the attribute value that sets it.
pub mod changes {
    pub const MCC: u32 = 0x1;
    pub const MNC: u32 = 0x2;
    pub const LOCALE: u32 = 0x4;
    pub const TOUCHSCREEN: u32 = 0x8;
    pub const KEYBOARD: u32 = 0x10;
    pub const KEYBOARD_HIDDEN: u32 = 0x20;
    pub const NAVIGATION: u32 = 0x40;
    pub const ORIENTATION: u32 = 0x80;
    pub const SCREEN_LAYOUT: u32 = 0x100;
    pub const UI_MODE: u32 = 0x200;
    pub const SCREEN_SIZE: u32 = 0x400;
    pub const SMALLEST_SCREEN_SIZE: u32 = 0x800;
    pub const DENSITY: u32 = 0x1000;
    pub const LAYOUT_DIRECTION: u32 = 0x2000;
    pub const COLOR_MODE: u32 = 0x4000;
    pub const GRAMMATICAL_GENDER: u32 = 0x8000;
    pub const FONT_WEIGHT_ADJUSTMENT: u32 = 0x1000_0000;
    pub const FONT_SCALE: u32 = 0x4000_0000;

    /// Each bit under the name that a manifest gives it.
    pub const NAMES: [(&str, u32); 18] = [
        ("mcc", MCC),
        ("mnc", MNC),
        ("locale", LOCALE),
        ("touchscreen", TOUCHSCREEN),
        ("keyboard", KEYBOARD),
        ("keyboardHidden", KEYBOARD_HIDDEN),
        ("navigation", NAVIGATION),
        ("orientation", ORIENTATION),
        ("screenLayout", SCREEN_LAYOUT),
        ("uiMode", UI_MODE),
        ("screenSize", SCREEN_SIZE),
        ("smallestScreenSize", SMALLEST_SCREEN_SIZE),
        ("density", DENSITY),
        ("layoutDirection", LAYOUT_DIRECTION),
        ("colorMode", COLOR_MODE),
        ("grammaticalGender", GRAMMATICAL_GENDER),
        ("fontWeightAdjustment", FONT_WEIGHT_ADJUSTMENT),
        ("fontScale", FONT_SCALE),
    ];
}

/// Which way up the screen is. The numbers are Android's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Orientation {
    /// Taller than wide.
    Portrait = 1,
    /// Wider than tall.
    Landscape = 2,
}

/// Language, screen and input state. The default is a phone held upright.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Configuration {
    /// A BCP 47 tag, such as `en-US`.
    pub locale: String,
    /// Which way up the screen is.
    pub orientation: Orientation,
    /// Width in density-independent pixels.
    pub screen_width_dp: u32,
    /// Height in density-independent pixels.
    pub screen_height_dp: u32,
    /// Dots per inch.
    pub density_dpi: u32,
    /// The user's scaling of text.
    pub font_scale: f32,
    /// Whether the dark theme is on.
    pub night_mode: bool,
    /// Whether a hardware keyboard is attached.
    pub keyboard: bool,
}

impl Default for Configuration {
    fn default() -> Self {
        Self {
            locale: "en-US".into(),
            orientation: Orientation::Portrait,
            screen_width_dp: 411,
            screen_height_dp: 891,
            density_dpi: 420,
            font_scale: 1.0,
            night_mode: false,
            keyboard: false,
        }
    }
}

impl Configuration {
    /// The [`changes`] bits in which the two differ.
    pub fn diff(&self, other: &Self) -> u32 {
        let size = |it: &Self| (it.screen_width_dp, it.screen_height_dp);
        let smallest = |it: &Self| it.screen_width_dp.min(it.screen_height_dp);
        let comparisons = [
            // Android reports a new layout direction with every new locale.
            (self.locale != other.locale, changes::LOCALE | changes::LAYOUT_DIRECTION),
            (self.orientation != other.orientation, changes::ORIENTATION),
            (size(self) != size(other), changes::SCREEN_SIZE),
            (smallest(self) != smallest(other), changes::SMALLEST_SCREEN_SIZE),
            (self.density_dpi != other.density_dpi, changes::DENSITY),
            (self.font_scale.to_bits() != other.font_scale.to_bits(), changes::FONT_SCALE),
            (self.night_mode != other.night_mode, changes::UI_MODE),
            (self.keyboard != other.keyboard, changes::KEYBOARD | changes::KEYBOARD_HIDDEN),
        ];
        let mut changed = 0;
        for (differs, bits) in comparisons {
            if differs {
                changed |= bits;
            }
        }
        changed
    }

    /// The same device turned to `orientation`: width and height change places.
    pub fn rotated(&self, orientation: Orientation) -> Self {
        let (width, height) = (self.screen_width_dp, self.screen_height_dp);
        let (screen_width_dp, screen_height_dp) =
            if orientation == self.orientation { (width, height) } else { (height, width) };
        Self { orientation, screen_width_dp, screen_height_dp, ..self.clone() }
    }
}

impl fmt::Display for Configuration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            locale,
            screen_width_dp: width,
            screen_height_dp: height,
            density_dpi,
            font_scale,
            ..
        } = self;
        let orientation = if self.orientation == Orientation::Portrait { "port" } else { "land" };
        let night = if self.night_mode { " night" } else { "" };
        let keyboard = if self.keyboard { "qwerty" } else { "-keyb" };
        write!(f, "{{{font_scale:?} [{locale}] w{width}dp h{height}dp {density_dpi}dpi {orientation}{night} {keyboard}}}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rotation_changes_orientation_and_size_but_not_the_smallest_width() {
        let upright = Configuration::default();
        assert_eq!(
            upright.diff(&upright.rotated(Orientation::Landscape)),
            changes::ORIENTATION | changes::SCREEN_SIZE
        );
        assert_eq!(upright.diff(&upright.rotated(Orientation::Portrait)), 0);
    }
}
