//! `amsd completions`: a few lines for each shell, which ask this binary for the candidates.

use std::collections::BTreeSet;
use std::io;
use std::process::ExitCode;

use amsd_model::intent::args::FLAG_OPTIONS;

use super::{linked_tools, Help};
use crate::verbs::{exit_code, is_help, print, Failure, Outcome};
use crate::TOOLS;

const HELP: &str = "\
Print a script that completes amsd and its tools.

Usage: amsd completions bash|zsh|fish

The script calls `amsd completions --for WORD...`, which lists what the last word can become.

Example:
  source <(amsd completions bash)
";

const BASH: &str = r#"_amsd() {
    mapfile -t COMPREPLY < <(amsd completions --for "${COMP_WORDS[@]:0:COMP_CWORD+1}" 2>/dev/null)
}
complete -o default -F _amsd TOOLS
"#;

const ZSH: &str = r#"#compdef TOOLS
_amsd() {
    local -a found=(${(f)"$(amsd completions --for "${(@)words[1,CURRENT]}" 2>/dev/null)"})
    compadd -a found || _files
}
if [[ $funcstack[1] == _amsd ]]; then _amsd "$@"; else compdef _amsd TOOLS; fi
"#;

const FISH: &str = r#"function __amsd_complete
    set -l current (commandline -ct)
    amsd completions --for (commandline -opc) "$current" 2>/dev/null
end
for tool in TOOLS
    complete -c $tool -a '(__amsd_complete)'
end
"#;

pub fn main(words: Vec<String>) -> ExitCode {
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    exit_code("completions", run(&words))
}

fn run(words: &[&str]) -> Outcome {
    let script = match words {
        [word] if is_help(word) => return print(HELP),
        ["--for", program, before @ .., current] => {
            let found = candidates(program, before)?.into_iter();
            // Options are many, so they are offered only once a dash is typed.
            let fits = |it: &String| {
                it.starts_with(current) && (!current.is_empty() || !it.starts_with('-'))
            };
            return print(&found.filter(fits).map(|word| word + "\n").collect::<String>());
        }
        ["bash"] => BASH,
        ["zsh"] => ZSH,
        ["fish"] => FISH,
        _ => return Err(Failure::error("expected bash, zsh or fish")),
    };
    // `adb` is usually Android's own, which has its own completions.
    let tools: Vec<_> =
        ["amsd"].into_iter().chain(linked_tools().filter(|&it| it != "adb")).collect();
    print(&script.replace("TOOLS", &tools.join(" ")))
}

fn candidates(program: &str, before: &[&str]) -> io::Result<BTreeSet<String>> {
    let program = program.rsplit('/').next().unwrap_or(program);
    let words = [program].into_iter().chain(before.iter().copied());
    let mut words = words.skip_while(|word| ["amsd", "shell", "help"].contains(word));
    let Some(tool) = words.next() else {
        return Ok(TOOLS.iter().map(|tool| tool.name.to_owned()).collect());
    };
    if crate::find(tool).is_none() {
        return Ok(BTreeSet::new());
    }
    let mut path = vec![tool];
    let mut help = Help::of(&path)?;
    let mut wants_command = true;
    for word in words {
        wants_command &= help.commands().contains(&word);
        if wants_command {
            path.push(word);
            help = Help::of(&path)?;
        }
    }
    let mut found = help.options();
    if wants_command {
        found.extend(help.commands());
    }
    if help.0.contains("INTENT is") {
        found.extend(FLAG_OPTIONS.map(|(option, _)| option));
    }
    Ok(found.into_iter().map(String::from).collect())
}
