//! `am explain`: the server's reasons, in sentences.

use amsd_app::ActivityManager;
use amsd_model::intent::Args;

use super::start::Start;
use crate::verbs::{print, Outcome, Verb};

pub const VERBS: &[Verb] = &[Verb {
    names: &["explain"],
    usage: "[[start] [--from ID] INTENT | [process] PROCESS]",
    about: "Say why a start lands where it does, or why a process has its oom adj or was killed.
With no argument, it explains the last start. With an intent, it explains what `am start` would do
and which filters nearly match, and starts nothing. PROCESS is a process name, a package or a pid;
for the launch of a package, write `start PACKAGE`.",
    example: "-a android.intent.action.VIEW -d https://example.com/notes/7",
    run: explain,
}];

#[derive(Debug, PartialEq)]
enum Question<'a> {
    LastStart,
    Start(&'a [String]),
    Process(&'a str),
}

fn explain(args: Args) -> Outcome {
    let words = args.into_words();
    let connect = ActivityManager::connect;
    let text = match question(&words) {
        Question::LastStart => connect()?.explain_last_start()?,
        Question::Process(target) => connect()?.explain_process(target.to_owned())?,
        Question::Start(words) => {
            let (start, manager) =
                (Start::parse(Args::new("explain", words.to_vec()))?, connect()?);
            manager.explain_start(start.request(manager)?)?
        }
    };
    print(&format!("{}\n", text.trim_end()))
}

fn question(words: &[String]) -> Question<'_> {
    match words {
        [] => Question::LastStart,
        [only] if only == "start" || only == "last" => Question::LastStart,
        [first, rest @ ..] if first == "start" => Question::Start(rest),
        [first, target] if first == "process" => Question::Process(target),
        [only] if is_process(only) => Question::Process(only),
        _ => Question::Start(words),
    }
}

/// `a.b:remote` is a process and `tel:1` a URI: a package has a dot, and few schemes do.
fn is_process(word: &str) -> bool {
    let before_colon = word.split_once(':').map(|parts| parts.0);
    !word.starts_with('-') && !word.contains('/') && before_colon.is_none_or(|it| it.contains('.'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_word_is_a_process_unless_it_looks_like_an_intent() {
        for word in ["a.b", "a.b:remote", "231", "system"] {
            assert_eq!(question(&[word.to_owned()]), Question::Process(word));
        }
        for words in ["a.b/.Main", "tel:1", "a.b://c", "-aX"].map(|word| [word.to_owned()]) {
            assert_eq!(question(&words), Question::Start(&words));
        }
        let words = ["start", "a.b"].map(String::from);
        assert_eq!(question(&words), Question::Start(&words[1..]));
    }
}
