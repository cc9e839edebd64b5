//! `cmd`: a service's commands, under the service's name.

use std::process::ExitCode;

use amsd_model::text::Escaped;

use crate::verbs::{exit_code, is_help, print};
use crate::Main;

/// Android's status for a service that does not exist.
const NO_SERVICE: u8 = 20;

const SERVICES: &[(&str, Main, &str)] = &[
    ("activity", crate::am::main, "The same as `am`"),
    ("input", crate::input::main, "The same as `input`"),
    ("package", crate::pm::main, "The same as `pm`"),
    ("settings", crate::settings::main, "The same as `settings`"),
];

pub fn main(mut words: Vec<String>) -> ExitCode {
    if words.is_empty() {
        eprintln!("cmd: No service specified; use -l to list all running services.");
        return ExitCode::from(NO_SERVICE);
    }
    let name = words.remove(0);
    let text = match SERVICES.iter().find(|service| service.0 == name) {
        Some((_, run, _)) => return run(words),
        None if name == "-l" => {
            let lines: String = SERVICES.iter().map(|(name, ..)| format!("  {name}\n")).collect();
            format!("Currently running services:\n{lines}")
        }
        None if is_help(&name) => help(),
        None => {
            eprintln!("cmd: Can't find service: {}", Escaped(name));
            return ExitCode::from(NO_SERVICE);
        }
    };
    exit_code("cmd", print(&text))
}

fn help() -> String {
    let rows: String =
        SERVICES.iter().map(|(name, _, about)| format!("  {name:<9} {about}\n")).collect();
    format!(
        "Run a command of a system service.\n\nUsage: cmd -l | SERVICE COMMAND [ARGS]\n\n\
         Commands:\n{rows}\nExample:\n  cmd package resolve-activity --brief com.example.notes\n"
    )
}
