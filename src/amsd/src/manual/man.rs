//! `amsd man`: the manual pages, in roff.

use std::path::Path;
use std::process::ExitCode;
use std::{fs, io};

use amsd_model::intent::args::ARGS_HELP;

use super::{linked_tools, Help};
use crate::verbs::{exit_code, is_help, print, Failure, Outcome};
use crate::{Kind, TOOLS};

const HELP: &str = "\
Print the manual page of amsd or of a tool, or write all of them.

Usage: amsd man [TOOL | --out DIR]

Example:
  amsd man am | man -l -
";

/// Tools whose commands get no sections: they are other tools, or services that only a running
/// system can describe.
const FRONT_ENDS: [&str; 3] = ["adb", "cmd", "dumpsys"];

pub fn main(words: Vec<String>) -> ExitCode {
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    exit_code("man", run(&words))
}

fn run(words: &[&str]) -> Outcome {
    match words {
        [word] if is_help(word) => print(HELP),
        [] => print(&page("amsd")?),
        [name] if names().any(|known| known == *name) => print(&page(name)?),
        ["--out", dir] => {
            fs::create_dir_all(dir)?;
            for name in names() {
                fs::write(Path::new(dir).join(format!("{name}.1")), page(name)?)?;
            }
            Ok(())
        }
        _ => {
            let names = names().collect::<Vec<_>>().join(", ");
            Err(Failure::error(format_args!("expected --out DIR, or one of {names}")))
        }
    }
}

fn names() -> impl Iterator<Item = &'static str> {
    ["amsd"].into_iter().chain(linked_tools())
}

fn page(name: &str) -> io::Result<String> {
    let path: &[&str] = if name == "amsd" { &[] } else { &[name] };
    let help = Help::of(path)?;
    let summary = help.0.lines().next().unwrap_or_default().trim_end_matches('.');
    let (title, version) = (name.to_uppercase(), env!("CARGO_PKG_VERSION"));
    let mut roff = format!(".TH {title} 1 \"\" \"amsd {version}\" \"amsd manual\"\n");
    roff +=
        &format!(".SH NAME\n{name} \\- {}\n.SH DESCRIPTION\n{}", escaped(summary), body(&help.0));
    let commands = match name {
        "amsd" => {
            TOOLS.iter().filter(|tool| tool.kind != Kind::Linked).map(|tool| tool.name).collect()
        }
        _ if FRONT_ENDS.contains(&name) => Vec::new(),
        _ => help.commands(),
    };
    if !commands.is_empty() {
        roff += ".SH COMMANDS\n";
        let mut sections = String::new();
        describe(path, &commands, &mut sections)?;
        // The grammar of intents is long, and the same for every command.
        let grammar = body(ARGS_HELP);
        roff += &sections.replace(&grammar, "");
        if sections.contains(&grammar) {
            roff += &format!(".SH INTENTS\n{grammar}");
        }
    }
    let others: Vec<_> = names().filter(|&it| it != name).map(|it| format!("{it}(1)")).collect();
    Ok(format!("{roff}.SH SEE ALSO\n{}\n", others.join(", ")))
}

fn describe(parent: &[&str], commands: &[&str], roff: &mut String) -> io::Result<()> {
    for command in commands {
        let path = [parent, &[command]].concat();
        let help = Help::of(&path)?;
        *roff += &format!(".SS {}\n{}", escaped(&path.join(" ")), body(&help.0));
        if !FRONT_ENDS.contains(command) {
            describe(&path, &help.commands(), roff)?;
        }
    }
    Ok(())
}

/// Prose is filled; a paragraph with an indented line is a table, and stays as it is.
fn body(text: &str) -> String {
    let paragraph = |paragraph: &str| {
        let lines: String = paragraph.lines().map(|line| escaped(line) + "\n").collect();
        if paragraph.contains("\n ") || paragraph.starts_with(' ') {
            format!(".PP\n.nf\n{lines}.fi\n")
        } else {
            format!(".PP\n{lines}")
        }
    };
    text.split("\n\n").map(paragraph).collect()
}

fn escaped(line: &str) -> String {
    let text = line.replace('\\', r"\e").replace('-', r"\-");
    let text = text.replace('\'', r"\(aq").replace('`', r"\(ga").replace('…', "...");
    if text.starts_with('.') {
        format!(r"\&{text}")
    } else {
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn help_text_cannot_become_a_roff_request() {
        assert_eq!(
            body(".so x\n'a'\n\nOptions:\n  -n \\x\n"),
            ".PP\n\\&.so x\n\\(aqa\\(aq\n.PP\n.nf\nOptions:\n  \\-n \\ex\n.fi\n"
        );
    }
}
