//! Clients are built from these files once, and must keep working: see `recorded.txt`.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

const HEADER: &str = "\
# What clients rely on: each method's code, each field's position, each constant's value.
# Lines are only ever added, by `AMSD_RECORD=1 cargo test -p amsd-aidl`.
";

fn without_comments(mut text: &str) -> String {
    let mut code = String::new();
    while let Some(at) = text.find("/*").into_iter().chain(text.find("//")).min() {
        code += &text[..at];
        let end = if text[at..].starts_with("/*") { "*/" } else { "\n" };
        text = text[at..].split_once(end).map_or("", |(_, rest)| rest);
    }
    code + text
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
