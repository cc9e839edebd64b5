//! Whether a theme lets the activity below show through, which decides whether that one stops.

use std::ops::RangeInclusive;

/// What can be told of a theme without the app's resources.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Opacity {
    Opaque,
    Translucent,
    /// The app's own theme, whose name suggests that it is not opaque.
    Doubtful,
}

/// The ids, less 0x01030000, of the platform's translucent, dialog, panel and NoDisplay themes.
#[rustfmt::skip]
const SEE_THROUGH_IDS: [RangeInclusive<u32>; 13] = [
    0x00b..=0x00b, 0x00f..=0x011, 0x055..=0x055, 0x059..=0x05a, 0x06f..=0x076, 0x07b..=0x07c,
    0x12e..=0x135, 0x13a..=0x13b, 0x225..=0x22a, 0x232..=0x232, 0x239..=0x23e, 0x245..=0x245,
    0x2d1..=0x2d2,
];

/// `theme` is a reference, such as `@android:style/Theme.Dialog` or `@0x0103000b`.
pub fn opacity(theme: &str) -> Opacity {
    let Some((kind, name)) = theme.split_once('/') else {
        let id = theme.strip_prefix("@0x0103").and_then(|id| u32::from_str_radix(id, 16).ok());
        let see_through = id.is_some_and(|id| SEE_THROUGH_IDS.iter().any(|ids| ids.contains(&id)));
        return if see_through { Opacity::Translucent } else { Opacity::Opaque };
    };
    let has_word = |words: &[&str]| name.split('.').any(|word| words.contains(&word));
    // The support libraries' themes are the app's resources, but their names are as reliable.
    let from_library = ["Theme.AppCompat.", "Theme.MaterialComponents.", "Theme.Material3."];
    let from_platform = kind.contains("android:") || name.starts_with("android:");
    if from_platform || from_library.iter().any(|start| name.starts_with(start)) {
        let see_through = has_word(&["Translucent", "Dialog", "Panel", "NoDisplay"]);
        return if see_through { Opacity::Translucent } else { Opacity::Opaque };
    }
    let name = name.to_ascii_lowercase().replace("dialogwhenlarge", "");
    let hints = ["translucent", "transparent", "dialog", "nodisplay", "popup"];
    if hints.iter().any(|hint| name.contains(hint)) {
        Opacity::Doubtful
    } else {
        Opacity::Opaque
    }
}
