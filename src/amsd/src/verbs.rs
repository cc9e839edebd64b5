//! What the Android-style tools share: a table of verbs, its help, and how failure is reported.

use std::fmt::Write;
use std::io;
use std::process::ExitCode;

use amsd_model::intent::args::ARGS_HELP;
use amsd_model::intent::Args;
use amsd_model::text::Escaped;
use amsd_model::{Error, ErrorKind};

/// Prints one line, with control characters escaped, so that no text can forge a line or drive the
/// terminal.
macro_rules! out {
    ($($line:tt)*) => {
        std::io::Write::write_fmt(
            &mut std::io::stdout(),
            format_args!("{}\n", amsd_model::text::Escaped(format_args!($($line)*))),
        )
    };
}
pub(crate) use out;

/// How a verb ends.
pub type Outcome<T = ()> = Result<T, Failure>;

/// Why a verb failed.
#[derive(Debug)]
pub enum Failure {
    /// A bad argument, or a call that was refused. Printed as Android prints an exception.
    Exception(Error),
    /// A line for standard error.
    Message(String),
    /// The verb has printed the cause itself, and ends with this status.
    Reported(u8),
}

/// The status of a shell command that returns -1.
const FAILED: u8 = 255;
/// The status of a process that SIGPIPE ended.
const READER_GONE: u8 = 141;

impl Failure {
    /// `Error: CAUSE` on standard error.
    pub fn error(cause: impl std::fmt::Display) -> Self {
        Self::Message(format!("Error: {cause}"))
    }

    /// Prints the failure of `verb`, and returns the exit status.
    pub fn report(self, verb: &str) -> ExitCode {
        match self {
            Self::Reported(status) => return ExitCode::from(status),
            Self::Message(line) => eprintln!("{}", Escaped(line)),
            Self::Exception(Error { kind, message }) => {
                eprintln!("\nException occurred while executing '{verb}':");
                eprintln!("{}: {}", exception_class(kind), Escaped(message));
            }
        }
        ExitCode::from(FAILED)
    }
}

/// The exit status for the outcome of `verb`. A failure is printed.
pub fn exit_code(verb: &str, outcome: Outcome) -> ExitCode {
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(verb),
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Exception(error)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::Reported(READER_GONE),
            _ => Self::error(error),
        }
    }
}

/// Scripts written for Android look for these names.
fn exception_class(kind: ErrorKind) -> &'static str {
    match kind {
        ErrorKind::Security => "java.lang.SecurityException",
        ErrorKind::IllegalArgument => "java.lang.IllegalArgumentException",
        ErrorKind::Unsupported => "java.lang.UnsupportedOperationException",
        ErrorKind::TooLarge => "android.os.TransactionTooLargeException",
        ErrorKind::DeadObject => "android.os.DeadObjectException",
        ErrorKind::Transport => "android.os.RemoteException",
        _ => "java.lang.IllegalStateException",
    }
}

/// One command of a tool.
pub struct Verb {
    /// Its name, then its other spellings.
    pub names: &'static [&'static str],
    /// What follows the name. If it has the word INTENT, the help describes that too.
    pub usage: &'static str,
    /// A summary on the first line, then any options.
    pub about: &'static str,
    /// The words after the name.
    pub example: &'static str,
    pub run: fn(Args) -> Outcome,
}

/// A tool, or a command that has commands of its own.
pub struct Verbs {
    /// What is typed to reach it: `am`, `am stack`.
    pub name: &'static str,
    pub about: &'static str,
    pub groups: &'static [&'static [Verb]],
    pub nested: &'static [&'static Verbs],
}

impl Verbs {
    /// Runs the verb that `words` begin with.
    pub fn main(&self, mut words: Vec<String>) -> ExitCode {
        if words.is_empty() {
            eprint!("{}", self.help());
            return ExitCode::from(FAILED);
        }
        let mut name = words.remove(0);
        if name == "help" && !words.is_empty() {
            name = words.remove(0);
            words.push("--help".to_owned());
        }
        if let Some(nested) = self.nested.iter().find(|nested| nested.word() == name) {
            return nested.main(words);
        }
        let outcome = match self.verbs().find(|verb| verb.names.contains(&name.as_str())) {
            Some(verb) if words.first().is_some_and(|it| is_help(it)) => print(&self.help_of(verb)),
            Some(verb) => (verb.run)(Args::new(&name, words)),
            None if name == "help" || is_help(&name) => print(&self.help()),
            None => {
                let _ = out!("Unknown command: {name}");
                Err(Failure::Message(format!("`{} --help` lists the commands.", self.name)))
            }
        };
        exit_code(&name, outcome)
    }

    fn verbs(&self) -> impl Iterator<Item = &Verb> {
        self.groups.iter().copied().flatten()
    }

    fn word(&self) -> &str {
        self.name.rsplit(' ').next().unwrap_or(self.name)
    }

    fn help(&self) -> String {
        let Self { name, about, .. } = self;
        let mut text = format!("{about}\n\nUsage: {name} COMMAND [ARGS]\n\nCommands:\n");
        let own = self.verbs().map(|verb| (verb.names[0], verb.about));
        let rows: Vec<_> = own.chain(self.nested.iter().map(|it| (it.word(), it.about))).collect();
        let width = rows.iter().map(|row| row.0.len()).max().unwrap_or(0);
        for (word, about) in rows {
            let summary = about.lines().next().unwrap_or_default().trim_end_matches('.');
            let _ = writeln!(text, "  {word:<width$}  {summary}");
        }
        if let Some(verb) = self.verbs().next() {
            text += &self.example_of(verb);
        }
        text + &format!("\n`{name} COMMAND --help` describes one command.\n")
    }

    fn help_of(&self, verb: &Verb) -> String {
        let (summary, details) = verb.about.split_once('\n').unwrap_or((verb.about, ""));
        let usage = format!("{} {} {}", self.name, verb.names.join("|"), verb.usage);
        let mut text = format!("{summary}\n\nUsage: {}\n", usage.trim_end());
        let grammar = if verb.usage.contains("INTENT") { ARGS_HELP } else { "" };
        for part in [details, grammar].into_iter().filter(|part| !part.is_empty()) {
            let _ = writeln!(text, "\n{}", part.trim_end());
        }
        text + &self.example_of(verb)
    }

    fn example_of(&self, verb: &Verb) -> String {
        let line = format!("{} {} {}", self.name, verb.names[0], verb.example);
        format!("\nExample:\n  {}\n", line.trim_end())
    }
}

pub fn is_help(word: &str) -> bool {
    word == "--help" || word == "-h"
}

/// Prints text that is the tool's own, or that the server has already made safe.
pub fn print(text: &str) -> Outcome {
    Ok(io::Write::write_all(&mut io::stdout(), text.as_bytes())?)
}

/// Takes `--user`, which many Android commands have. There is one user here.
pub fn user_option(option: &str, args: &mut Args) -> Result<bool, Error> {
    if option != "--user" {
        return Ok(false);
    }
    match args.value()?.as_str() {
        "0" | "current" | "cur" | "all" => Ok(true),
        user => Err(Error::illegal_argument(format!("Bad user number: {user}; there is only 0"))),
    }
}

/// The words of a verb that has no option but `--user`, and takes exactly the operands `names`.
pub fn operands<const N: usize>(args: Args, names: [&str; N]) -> Outcome<[String; N]> {
    exactly(args.operands(user_option).map_err(Failure::error)?, names)
}

/// `words`, if there is one for each of `names`.
pub fn exactly<const N: usize>(words: Vec<String>, names: [&str; N]) -> Outcome<[String; N]> {
    words.try_into().map_err(|words: Vec<String>| match names.get(words.len()) {
        Some(missing) => Failure::error(format_args!("{missing} is missing")),
        None => Failure::error(format_args!("Unexpected argument: {}", words[N])),
    })
}
