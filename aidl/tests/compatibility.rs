//! Clients are built from these files once, and must keep working: see `recorded.txt`.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

const HEADER: &str = "\
# What clients rely on: each method's code, each field's position, each constant's value, and the
# protocol version of each union member that is newer than version 1.
# Lines are only ever added, by `AMSD_RECORD=1 cargo test -p amsd-aidl`.
";

/// The unions whose members `Message::since` gives a version. No other union can grow, because its
/// readers have no way to say what they understand.
const VERSIONED_UNIONS: [&str; 9] = [
    "amsd.app.Message",
    "amsd.activities.ActivityMessage",
    "amsd.broadcasts.BroadcastMessage",
    "amsd.broadcasts.ReceiverTarget",
    "amsd.processes.ProcessChange",
    "amsd.processes.ProcessMessage",
    "amsd.processes.UidEvent",
    "amsd.providers.ProviderMessage",
    "amsd.services.ServiceMessage",
];

/// The code of `text`. Of a comment, only its `@since N` is kept.
fn without_comments(mut text: &str) -> String {
    let mut code = String::new();
    while let Some(at) = text.find("/*").into_iter().chain(text.find("//")).min() {
        code += &text[..at];
        let end = if text[at..].starts_with("/*") { "*/" } else { "\n" };
        let (comment, rest) = text[at..].split_once(end).unwrap_or((&text[at..], ""));
        if let Some(version) = version_in(comment) {
            code += &format!(" @since {version} ");
        }
        text = rest;
    }
    code + text
}

/// The N of an `@since N` in `text`.
fn version_in(text: &str) -> Option<u32> {
    text.split_once("@since ")?.1.split_whitespace().next()?.parse().ok()
}

/// One space between words, and types without their packages, which an import may stand for.
fn normal(text: &str) -> String {
    let spaced = text.replace('(', "( ");
    let words: Vec<_> =
        spaced.split_whitespace().filter_map(|word| word.rsplit('.').next()).collect();
    words.join(" ").replace("( ", "(")
}

/// The lines of the record for one AIDL file.
fn facts(source: &str) -> Vec<String> {
    let code = without_comments(source);
    let (head, body) = code.split_once('{').expect("a declaration");
    let body = body.rsplit_once('}').expect("its end").0;
    let package = head.split(';').next().unwrap().trim().trim_start_matches("package ");
    let mut words: Vec<&str> = head.rsplit(';').next().unwrap().split_whitespace().collect();
    let name = format!("{package}.{}", words.pop().expect("a name"));
    words.retain(|word| !word.starts_with('@') || word.starts_with("@Backing"));
    let is_enum = words.contains(&"enum");

    let mut facts = vec![format!("{name}: {}", words.join(" "))];
    let mut position = 0;
    for member in body.split(if is_enum { ',' } else { ';' }).filter(|it| !it.trim().is_empty()) {
        let (what, value) =
            member.split_once('=').map_or((member, None), |(a, b)| (a, Some(b.trim())));
        let what = normal(what);
        assert!(!what.contains('{'), "{name} has a nested type, which this check cannot read");
        let is_constant = what.starts_with("const ");
        // What follows a field's `=` is its default, and not its place on the wire.
        let number = value.filter(|_| is_enum || is_constant || what.ends_with(')'));
        facts.push(format!("{name} {}: {what}", number.map_or(position.to_string(), String::from)));
        position += usize::from(!is_constant);
    }
    facts
}

fn facts_under(dir: &Path) -> BTreeSet<String> {
    let paths = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path());
    let of = |path: std::path::PathBuf| match path.extension() {
        _ if path.is_dir() => facts_under(&path),
        Some(extension) if extension == "aidl" => {
            facts(&fs::read_to_string(path).unwrap()).into_iter().collect()
        }
        _ => BTreeSet::new(),
    };
    paths.flat_map(of).collect()
}

/// The new members of recorded unions that a process built before them could be sent.
///
/// Such a process cannot read the member, and loses the whole transaction that holds it.
fn unversioned_members(recorded: &BTreeSet<String>, now: &BTreeSet<String>) -> Vec<String> {
    let newest = recorded.iter().filter_map(|fact| version_in(fact)).max().unwrap_or(1);
    let mut members = Vec::new();
    for fact in now.difference(recorded) {
        let name = fact.split(' ').next().unwrap();
        let is_member = recorded.contains(&format!("{name}: union")) && !fact.contains(": const ");
        let is_newer = version_in(fact).is_some_and(|version| version > newest);
        if is_member && !(is_newer && VERSIONED_UNIONS.contains(&name)) {
            members.push(fact.clone());
        }
    }
    members
}

#[test]
fn nothing_recorded_has_changed_and_everything_is_recorded() {
    let dir = std::env::current_dir().unwrap();
    let (file, now) = (dir.join("recorded.txt"), facts_under(&dir));
    let text = fs::read_to_string(&file).unwrap();
    let recorded: BTreeSet<_> =
        text.lines().filter(|line| !line.starts_with('#')).map(String::from).collect();
    let gone: Vec<_> = recorded.difference(&now).collect();
    assert!(
        gone.is_empty(),
        "clients rely on these, which were removed, moved or changed: {gone:#?}"
    );
    let unversioned = unversioned_members(&recorded, &now);
    assert!(
        unversioned.is_empty(),
        "a new member must be in one of VERSIONED_UNIONS, and its comment must have `@since N` with \
         a protocol version that is newer than any recorded: {unversioned:#?}"
    );

    if std::env::var_os("AMSD_RECORD").is_some() {
        let lines: String = now.iter().map(|line| format!("{line}\n")).collect();
        return fs::write(file, HEADER.to_owned() + &lines).unwrap();
    }
    let new: Vec<_> = now.difference(&recorded).collect();
    assert!(new.is_empty(), "record these with `AMSD_RECORD=1 cargo test -p amsd-aidl`: {new:#?}");
}

#[test]
fn what_breaks_a_client_loses_a_line_and_nothing_else_does() {
    let calls = "package p; interface I { void f(long a, in p.T b) = 7; }";
    let fields = "package p; parcelable T { const int C = 2; int a = 5; /* ; */ int b; }";
    let values = "package p; enum E { A = 1, B = 2, }";
    for (source, old, new, breaks) in [
        (calls, "= 7", "= 8", true),
        (calls, "long a", "int a", true),
        (calls, "interface", "oneway interface", true),
        (calls, "void f(long a, in p.T b) = 7;", "", true),
        (calls, "void f", "void g() = 9; // new\n void f", false),
        (calls, "p.T", "T", false),
        (fields, "int a = 5;", "", true),
        (fields, "int a", "int z; int a", true),
        (fields, "C = 2", "C = 3", true),
        (fields, "parcelable", "union", true),
        (fields, "int b;", "int b; int c;", false),
        (fields, "int a", "const int D = 1; int a", false),
        (values, "B = 2", "B = 3", true),
        (values, "B = 2", "C = 3, B = 2", false),
    ] {
        let changed = facts(&source.replace(old, new));
        let lost = facts(source).iter().any(|fact| !changed.contains(fact));
        assert_eq!(lost, breaks, "{old:?} to {new:?}");
    }
}

#[test]
fn a_new_union_member_needs_a_newer_protocol_version() {
    let message = "package amsd.app; union Message { int a; /** B. @since 2 */ int b; }";
    let value = "package amsd.content; union Value { int a; }";
    let fields = "package amsd.app; parcelable Fields { int a; }";
    for (source, addition, refused) in [
        (message, "int c;", true),
        (message, "/** @since 2 */ int c;", true),
        (message, "/** @since 3 */ int c; int d;", true),
        (message, "/** @since 3 */ int c; /** @since 3 */ int d;", false),
        (message, "const int C = 1;", false),
        (value, "/** @since 3 */ int c;", true),
        (fields, "int c;", false),
    ] {
        let recorded = facts(source).into_iter().collect();
        let now = facts(&source.replace('}', &format!("{addition} }}"))).into_iter().collect();
        assert_eq!(!unversioned_members(&recorded, &now).is_empty(), refused, "{addition}");
    }
    assert_ne!(facts(message), facts(&message.replace("@since 2", "@since 3")));
}
