//! `pm`, which is also `cmd package`.

mod install;
mod list;
mod resolve;
mod states;

use std::process::ExitCode;

pub use self::install::manifest_option;
use crate::verbs::Verbs;

const PM: Verbs = Verbs {
    name: "pm",
    about: "Install packages, ask about them, and change their states and permissions.",
    groups: &[install::VERBS, list::VERBS, resolve::VERBS, states::VERBS],
    nested: &[&list::LIST],
};

pub fn main(words: Vec<String>) -> ExitCode {
    PM.main(words)
}
