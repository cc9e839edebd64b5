//! `input`: presses keys.

use std::process::ExitCode;

use amsd_app::ActivityManager;
use amsd_model::intent::Args;
use amsd_model::protocol::keys;

use crate::verbs::{Failure, Outcome, Verb, Verbs};

const INPUT: Verbs = Verbs {
    name: "input",
    about: "Press keys.",
    nested: &[],
    groups: &[&[Verb {
        names: &["keyevent"],
        usage: "KEY...",
        about: "Press each key in turn.\n\
            KEY is an Android key code or its name, with or without KEYCODE_. The system acts on\n\
            HOME, APP_SWITCH, POWER, SLEEP and WAKEUP. BACK and all others go to the resumed\n\
            activity.",
        example: "BACK",
        run: press,
    }]],
};

const NAMED_KEYS: [(&str, i32); 20] = [
    ("HOME", keys::HOME),
    ("BACK", keys::BACK),
    ("POWER", keys::POWER),
    ("APP_SWITCH", keys::APP_SWITCH),
    ("SLEEP", keys::SLEEP),
    ("WAKEUP", keys::WAKEUP),
    ("DPAD_UP", 19),
    ("DPAD_DOWN", 20),
    ("DPAD_LEFT", 21),
    ("DPAD_RIGHT", 22),
    ("DPAD_CENTER", 23),
    ("VOLUME_UP", 24),
    ("VOLUME_DOWN", 25),
    ("TAB", 61),
    ("SPACE", 62),
    ("ENTER", 66),
    ("DEL", 67),
    ("MENU", 82),
    ("SEARCH", 84),
    ("ESCAPE", 111),
];
const KEYCODE_0: i32 = 7;
const KEYCODE_A: i32 = 29;

pub fn main(words: Vec<String>) -> ExitCode {
    INPUT.main(words)
}

fn press(args: Args) -> Outcome {
    let words = args.operands(|_, _| Ok(false))?;
    if words.is_empty() {
        return Err(Failure::error("KEY is missing"));
    }
    let code = |word: &String| {
        key_code(word).ok_or_else(|| Failure::error(format_args!("Unknown key: {word}")))
    };
    let codes = words.iter().map(code).collect::<Outcome<Vec<_>>>()?;
    let manager = ActivityManager::connect()?;
    for (index, code) in codes.into_iter().enumerate() {
        // A key is meant for the activity that the key before it brought up.
        if index > 0 {
            manager.wait_for_idle()?;
        }
        manager.inject_key(code)?;
    }
    Ok(())
}

fn key_code(word: &str) -> Option<i32> {
    if let Ok(code @ 1..) = word.parse() {
        return Some(code);
    }
    let word = word.to_ascii_uppercase();
    let name = word.strip_prefix("KEYCODE_").unwrap_or(&word);
    match *name.as_bytes() {
        [digit @ b'0'..=b'9'] if name != word => Some(KEYCODE_0 + i32::from(digit - b'0')),
        [letter @ b'A'..=b'Z'] => Some(KEYCODE_A + i32::from(letter - b'A')),
        _ => NAMED_KEYS.iter().find(|key| key.0 == name).map(|key| key.1),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_go_by_number_or_name() {
        let words = ["4", "back", "KEYCODE_APP_SWITCH", "KEYCODE_4", "Z", "0", "-3", "NOPE"];
        let codes = [Some(4), Some(4), Some(187), Some(11), Some(54), None, None, None];
        assert_eq!(words.map(key_code), codes);
    }
}
