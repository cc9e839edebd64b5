//! The intent arguments of `am` and `pm`.

use std::collections::VecDeque;
use std::str::FromStr;

use super::{flags, Intent};
use crate::text::Escaped;
use crate::{ComponentName, Error, Result, Uri, Value};

/// Describes the grammar of [`parse_args`], for a tool's help.
pub const ARGS_HELP: &str = "\
INTENT is made of these options, and of at most one URI, PACKAGE/CLASS or PACKAGE:
  -a ACTION   -d DATA_URI   -t MIME_TYPE   -i IDENTIFIER   -c CATEGORY...
  -n PACKAGE/CLASS   -p PACKAGE   -f FLAGS (replaces the flags given before it)
  -e|--es KEY STRING   --esn KEY   --ez KEY BOOLEAN   --ei KEY INT   --el KEY LONG
  --ef KEY FLOAT   --ed KEY DOUBLE   --eu KEY URI   --ecn KEY PACKAGE/CLASS
  --eia|--ela|--efa|--eda|--esa KEY VALUE,...   (also with a further l: --eial...)
  --grant-{read,write,persistable,prefix}-uri-permission
  --{exclude,include}-stopped-packages   --debug-log-resolution
  --activity-{brought-to-front,clear-task,clear-top,clear-when-task-reset,
      exclude-from-recents,launched-from-history,match-external,multiple-task,
      no-animation,no-history,no-user-action,previous-is-top,reorder-to-front,
      reset-task-if-needed,single-top,task-on-home}
  --receiver-{foreground,include-background,no-abort,registered-only,replace-pending}
  --selector (the options after it describe the selector)
";

/// The options that each add a flag.
pub const FLAG_OPTIONS: [(&str, u32); 28] = [
    ("--grant-read-uri-permission", flags::GRANT_READ_URI_PERMISSION),
    ("--grant-write-uri-permission", flags::GRANT_WRITE_URI_PERMISSION),
    ("--grant-persistable-uri-permission", flags::GRANT_PERSISTABLE_URI_PERMISSION),
    ("--grant-prefix-uri-permission", flags::GRANT_PREFIX_URI_PERMISSION),
    ("--exclude-stopped-packages", flags::EXCLUDE_STOPPED_PACKAGES),
    ("--include-stopped-packages", flags::INCLUDE_STOPPED_PACKAGES),
    ("--debug-log-resolution", flags::DEBUG_LOG_RESOLUTION),
    ("--activity-brought-to-front", flags::ACTIVITY_BROUGHT_TO_FRONT),
    ("--activity-clear-task", flags::ACTIVITY_CLEAR_TASK),
    ("--activity-clear-top", flags::ACTIVITY_CLEAR_TOP),
    ("--activity-clear-when-task-reset", flags::ACTIVITY_CLEAR_WHEN_TASK_RESET),
    ("--activity-exclude-from-recents", flags::ACTIVITY_EXCLUDE_FROM_RECENTS),
    ("--activity-launched-from-history", flags::ACTIVITY_LAUNCHED_FROM_HISTORY),
    ("--activity-match-external", flags::ACTIVITY_MATCH_EXTERNAL),
    ("--activity-multiple-task", flags::ACTIVITY_MULTIPLE_TASK),
    ("--activity-no-animation", flags::ACTIVITY_NO_ANIMATION),
    ("--activity-no-history", flags::ACTIVITY_NO_HISTORY),
    ("--activity-no-user-action", flags::ACTIVITY_NO_USER_ACTION),
    ("--activity-previous-is-top", flags::ACTIVITY_PREVIOUS_IS_TOP),
    ("--activity-reorder-to-front", flags::ACTIVITY_REORDER_TO_FRONT),
    ("--activity-reset-task-if-needed", flags::ACTIVITY_RESET_TASK_IF_NEEDED),
    ("--activity-single-top", flags::ACTIVITY_SINGLE_TOP),
    ("--activity-task-on-home", flags::ACTIVITY_TASK_ON_HOME),
    ("--receiver-foreground", flags::RECEIVER_FOREGROUND),
    ("--receiver-include-background", flags::RECEIVER_INCLUDE_BACKGROUND),
    ("--receiver-no-abort", flags::RECEIVER_NO_ABORT),
    ("--receiver-registered-only", flags::RECEIVER_REGISTERED_ONLY),
    ("--receiver-replace-pending", flags::RECEIVER_REPLACE_PENDING),
];

/// The words of a command line, read as Android's shell commands read them.
#[derive(Debug)]
pub struct Args {
    words: VecDeque<String>,
    /// The `FOO` of `-aFOO`, until it is taken.
    attached: Option<String>,
    /// The word taken last, for messages.
    last: String,
    operands: Vec<String>,
}

impl Args {
    /// `words` does not hold the command's name, which is `command`.
    pub fn new(command: &str, words: impl IntoIterator<Item = String>) -> Self {
        let words = words.into_iter().collect();
        Self { words, attached: None, last: command.to_owned(), operands: Vec::new() }
    }

    /// The next option. Other words, and all after `--`, are set aside for [`Self::operands`].
    pub fn next_option(&mut self) -> Result<Option<String>> {
        if self.attached.is_some() {
            return Err(bad(format_args!("No argument expected after \"{}\"", self.last)));
        }
        while let Some(mut word) = self.words.pop_front() {
            match word.as_bytes() {
                b"--" => self.operands.extend(self.words.drain(..)),
                [b'-', letter, rest @ ..] if !letter.is_ascii_digit() => {
                    if letter.is_ascii_alphabetic() && !rest.is_empty() {
                        self.attached = Some(word.split_off(2));
                    }
                    self.last.clone_from(&word);
                    return Ok(Some(word));
                }
                _ => self.operands.push(word),
            }
        }
        Ok(None)
    }

    /// The next word, whatever it looks like, as the value of the option before it.
    pub fn value(&mut self) -> Result<String> {
        let word = self.attached.take().or_else(|| self.words.pop_front());
        let word =
            word.ok_or_else(|| bad(format_args!("Argument expected after \"{}\"", self.last)))?;
        self.last.clone_from(&word);
        Ok(word)
    }

    /// [`Self::value`], as a decimal number.
    pub fn number<T: FromStr>(&mut self) -> Result<T> {
        parse_number(&self.value()?)
    }

    /// The words not read yet, as they are.
    pub fn into_words(self) -> Vec<String> {
        self.words.into()
    }

    /// Offers each option to `handle`, which says whether it knew it, and returns the other words.
    pub fn operands(
        mut self,
        mut handle: impl FnMut(&str, &mut Args) -> Result<bool>,
    ) -> Result<Vec<String>> {
        while let Some(option) = self.next_option()? {
            if !handle(&option, &mut self)? {
                let rest = self.attached.unwrap_or_default();
                return Err(bad(format_args!("Unknown option: {option}{rest}")));
            }
        }
        Ok(self.operands)
    }
}

/// Reads an intent. `other` gets each option that is not the intent's, and says if it knew it.
///
/// Unlike on Android, options may also follow the URI, component or package.
pub fn parse_args(
    args: Args,
    mut other: impl FnMut(&str, &mut Args) -> Result<bool>,
) -> Result<Intent> {
    let mut intent = Intent::default();
    let mut selector: Option<Intent> = None;
    let operands = args.operands(|option, args| {
        if option == "--selector" {
            selector = Some(Intent::default());
            return Ok(true);
        }
        // A selector holds only what decides resolution, so the rest goes to the intent itself.
        Ok(set_target(selector.as_mut().unwrap_or(&mut intent), option, args)?
            || set_payload(&mut intent, option, args)?
            || other(option, args)?)
    })?;
    intent.selector = selector.map(|selector| Box::new(selector.to_selector()));
    match operands.as_slice() {
        [word] => Ok(merge(intent, intent_of_word(word)?)),
        [] if intent.selector.is_some() => Ok(merge(intent, Intent::launcher())),
        [] if intent.filter_equals(&Intent::default()) => Err(bad("No intent supplied")),
        [] => Ok(intent),
        [_, extra, ..] => Err(bad(format_args!("Unexpected argument: {extra}"))),
    }
}

fn set_target(intent: &mut Intent, option: &str, args: &mut Args) -> Result<bool> {
    match option {
        "-a" => intent.action = Some(args.value()?),
        "-d" => intent.data = Some(Uri::parse(&args.value()?)),
        "-t" => intent.mime_type = Some(args.value()?),
        "-p" => intent.package = Some(args.value()?),
        "-n" => intent.component = Some(parse_component(&args.value()?)?),
        "-c" => intent.categories.extend([args.value()?]),
        _ => return Ok(false),
    }
    Ok(true)
}

fn set_payload(intent: &mut Intent, option: &str, args: &mut Args) -> Result<bool> {
    if let Some((_, flag)) = FLAG_OPTIONS.iter().find(|(name, _)| *name == option) {
        intent.flags |= flag;
    } else if let Some(read) = extra_reader(option) {
        intent.extras.put(args.value()?, read(&args.value()?)?);
    } else {
        match option {
            "--esn" => intent.extras.put(args.value()?, Value::Null),
            "-i" => intent.identifier = Some(args.value()?),
            "-f" => intent.flags = decode_int(&args.value()?)? as u32,
            _ => return Ok(false),
        }
    }
    Ok(true)
}

fn extra_reader(option: &str) -> Option<fn(&str) -> Result<Value>> {
    Some(match option {
        "-e" | "--es" => |text| Ok(text.into()),
        "--ez" => |text| parse_bool(text).map(Value::Bool),
        "--ei" => |text| decode_int(text).map(Value::Int),
        "--el" => |text| parse_number(text).map(Value::Long),
        "--ef" => |text| parse_real(text).map(Value::Float),
        "--ed" => |text| parse_real(text).map(Value::Double),
        "--eu" => |text| Ok(Uri::parse(text).into()),
        "--ecn" => |text| parse_component(text).map(Value::Component),
        "--eia" | "--eial" => |text| list(text, decode_int).map(Value::IntArray),
        "--ela" | "--elal" => |text| list(text, parse_number).map(Value::LongArray),
        "--efa" | "--efal" => |text| list(text, parse_real).map(Value::FloatArray),
        "--eda" | "--edal" => |text| list(text, parse_real).map(Value::DoubleArray),
        "--esa" | "--esal" => |text| list(text, |item| Ok(item.into())).map(Value::StringArray),
        _ => return None,
    })
}

/// Splits at each comma that no backslash precedes. As in Java, empty items at the end are dropped.
fn list<T>(text: &str, read: fn(&str) -> Result<T>) -> Result<Vec<T>> {
    let mut previous = ',';
    let separates = |c| std::mem::replace(&mut previous, c) != '\\' && c == ',';
    let mut items: Vec<&str> = text.split(separates).collect();
    while !text.is_empty() && items.last() == Some(&"") {
        items.pop();
    }
    items.into_iter().map(read).collect()
}

fn intent_of_word(word: &str) -> Result<Intent> {
    if word.contains(':') {
        Intent::parse_uri(word).map_err(bad)
    } else if word.contains('/') {
        Ok(Intent::launcher().with_component(parse_component(word)?))
    } else {
        Ok(Intent::launcher().with_package(word))
    }
}

/// Fills what the `options` left open from the `word`.
fn merge(options: Intent, mut word: Intent) -> Intent {
    let own_categories = options.action.is_some() || !options.categories.is_empty();
    let (data, mime_type) = match (options.data, options.mime_type) {
        (None, None) => (word.data, word.mime_type),
        given => given,
    };
    word.extras.extend(options.extras.iter().map(|(key, value)| (key.clone(), value.clone())));
    Intent {
        action: options.action.or(word.action),
        data,
        mime_type,
        identifier: options.identifier.or(word.identifier),
        flags: options.flags | word.flags,
        package: options.package.or(word.package),
        component: options.component.or(word.component),
        categories: if own_categories { options.categories } else { word.categories },
        selector: options.selector.or(word.selector),
        ..word
    }
}

/// Reads `package/class`.
pub fn parse_component(text: &str) -> Result<ComponentName> {
    text.parse().map_err(bad)
}

/// Reads a decimal number.
pub fn parse_number<T: FromStr>(text: &str) -> Result<T> {
    text.parse().map_err(|_| bad_number(text))
}

/// Reads `true`, `t`, `false` or `f` in any case, or an integer.
pub fn parse_bool(text: &str) -> Result<bool> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "t" => Ok(true),
        "false" | "f" => Ok(false),
        _ => decode_int(text)
            .map(|number| number != 0)
            .map_err(|_| bad(format_args!("Invalid boolean value: {text}"))),
    }
}

/// Java lets a real number end in the letter of its type.
fn parse_real<T: FromStr>(text: &str) -> Result<T> {
    let bare = text.trim();
    let unsuffixed = || bare.strip_suffix(['f', 'F', 'd', 'D'])?.parse().ok();
    bare.parse().ok().or_else(unsuffixed).ok_or_else(|| bad_number(text))
}

/// Java's integer syntax: a sign, then decimal, `0x` or `#` and hexadecimal, or `0` and octal.
fn decode_int(text: &str) -> Result<i32> {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (radix, digits) = match ["0x", "0X", "#"].iter().find_map(|it| unsigned.strip_prefix(it)) {
        Some(digits) => (16, digits),
        None if unsigned.starts_with('0') => (8, unsigned),
        None => (10, unsigned),
    };
    let sign = if text.starts_with('-') { '-' } else { '+' };
    i32::from_str_radix(&format!("{sign}{digits}"), radix).map_err(|_| bad_number(text))
}

fn bad_number(text: &str) -> Error {
    bad(format_args!("Invalid number: {text}"))
}

fn bad(cause: impl std::fmt::Display) -> Error {
    Error::illegal_argument(Escaped(cause).to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> Result<Intent> {
        let args = Args::new("start", line.split_whitespace().map(String::from));
        parse_args(args, |option, _| Ok(option == "-W"))
    }

    #[test]
    fn options_and_the_word_make_the_intent() {
        const LAUNCHER: &str =
            "act=android.intent.action.MAIN cat=[android.intent.category.LAUNCHER]";
        for (line, expected) in [
            (
                "-a A -c C1 -c C2 -d s://h -t x/y -i I",
                "act=A cat=[C1,C2] dat=s://h/... typ=x/y id=I",
            ),
            ("-aA -pa.b", "act=A pkg=a.b"),
            ("-n a.b/.M -W", "cmp=a.b/.M"),
            ("a.b", "LAUNCHER pkg=a.b"),
            ("a.b/.M", "LAUNCHER cmp=a.b/.M"),
            ("-- -x", "LAUNCHER pkg=-x"),
            ("-a A a.b", "act=A pkg=a.b"),
            ("-W a.b/.M -c C -a A", "act=A cat=[C] cmp=a.b/.M"),
            ("s://h", "act=android.intent.action.VIEW dat=s://h/..."),
            ("-a B intent:#Intent;action=A;package=a.b;end", "act=B pkg=a.b"),
            ("-a A --activity-clear-top -f 0x10 --activity-clear-task", "act=A flg=0x8010"),
            ("-a A -f -0x80000000", "act=A flg=0x80000000"),
            ("--selector -a A -c C -f 1", "LAUNCHER flg=0x1 sel={act=A cat=[C]}"),
        ] {
            let expected = format!("Intent {{ {} }}", expected.replace("LAUNCHER", LAUNCHER));
            assert_eq!(parse(line).unwrap().to_string(), expected, "{line}");
        }
    }

    #[test]
    fn extras_have_their_types() {
        let strings =
            |items: &[&str]| Value::StringArray(items.iter().map(|&it| it.into()).collect());
        for (words, expected) in [
            ("-e k -v", Value::from("-v")),
            ("--esn k", Value::Null),
            ("--ez k T", true.into()),
            ("--ez k 0x0", false.into()),
            ("--ei k 010", 8.into()),
            ("--ei k -#1f", (-31).into()),
            ("--el k 010", 10i64.into()),
            ("--ef k 1.5f", 1.5f32.into()),
            ("--ed k -Infinity", f64::NEG_INFINITY.into()),
            ("--eu k a:b", Uri::parse("a:b").into()),
            ("--ecn k a/.B", ComponentName::new("a", "a.B").into()),
            ("--eial k 1,0x2,", vec![1, 2].into()),
            ("--ela k 1,-2", vec![1i64, -2].into()),
            ("--efa k 1,2.5", vec![1f32, 2.5].into()),
            ("--edal k 1e3", vec![1e3f64].into()),
            (r"--esa k a\,b,,c,,", strings(&[r"a\,b", "", "c"])),
        ] {
            assert_eq!(parse(&format!("-a A {words}")).unwrap().extras.get("k"), Some(&expected));
        }
    }

    #[test]
    fn an_extra_of_an_option_wins_over_that_of_the_uri() {
        let extras = parse("--es a new intent:#Intent;S.a=old;S.b=kept;end").unwrap().extras;
        assert_eq!((extras.get_string("a"), extras.get_string("b")), (Some("new"), Some("kept")));
    }

    #[test]
    fn mistakes_are_named() {
        for (line, expected) in [
            ("", "No intent supplied"),
            ("-f 1 --es k v", "No intent supplied"),
            ("--nope", "Unknown option: --nope"),
            ("-é\u{1b}", r"Unknown option: -é\u{1b}"),
            ("-n a.b", "Bad component name: a.b"),
            ("--ez k maybe", "Invalid boolean value: maybe"),
            ("-a", "Argument expected after \"-a\""),
            ("--es k", "Argument expected after \"k\""),
            ("-Wx a.b", "No argument expected after \"-W\""),
            ("-f 0x80000000", "Invalid number: 0x80000000"),
            ("--ei k 0x-1", "Invalid number: 0x-1"),
            ("--ei k 08", "Invalid number: 08"),
            ("a.b c.d", "Unexpected argument: c.d"),
        ] {
            assert_eq!(parse(line).unwrap_err().message, expected);
        }
    }
}
