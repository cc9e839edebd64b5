//! The command-line tools, as people and scripts use them.

mod components;
mod consumers;
mod dumps;
mod instrument;
mod monkey;
mod show_why;
mod start;
mod tasks;

use amsd_e2e::Device;

const NOTES: &str = r#"
    <activity android:name=".Main" android:exported="true">
      <intent-filter>
        <action android:name="android.intent.action.MAIN"/>
        <category android:name="android.intent.category.LAUNCHER"/>
      </intent-filter>
    </activity>
    <activity android:name=".Edit" android:exported="true">
      <intent-filter>
        <action android:name="android.intent.action.VIEW"/>
        <category android:name="android.intent.category.DEFAULT"/>
        <data android:scheme="notes" android:host="n"/>
      </intent-filter>
    </activity>
    <service android:name=".Sync" android:exported="true"/>
    <receiver android:name=".Ping" android:exported="true"/>"#;

/// A system with the package `com.notes`, which the tracer plays.
fn with_notes() -> Device {
    let device = Device::new();
    device.install("com.notes", NOTES);
    device
}

/// Whether `line` has the form `shape`, in which `{n}` is a number and `{*}` any text.
fn fits(line: &str, shape: &str) -> bool {
    if let Some(rest) = shape.strip_prefix("{n}") {
        let after = line.trim_start_matches(|c: char| c.is_ascii_digit());
        after.len() < line.len() && fits(after, rest)
    } else if let Some(rest) = shape.strip_prefix("{*}") {
        (0..=line.len()).any(|at| line.get(at..).is_some_and(|after| fits(after, rest)))
    } else {
        let (mut line, mut shape) = (line.chars(), shape.chars());
        let next = shape.next();
        line.next() == next && (next.is_none() || fits(line.as_str(), shape.as_str()))
    }
}

/// `text` is exactly one line of each shape.
#[track_caller]
fn assert_lines(text: &str, shapes: &[&str]) {
    let all_fit = text.lines().zip(shapes).all(|(line, shape)| fits(line, shape));
    assert!(all_fit && text.lines().count() == shapes.len(), "expected {shapes:#?} in\n{text}");
}

/// The index of the first line of `text` that has the form `shape`.
#[track_caller]
fn line_of(text: &str, shape: &str) -> usize {
    let found = text.lines().position(|line| fits(line, shape));
    found.unwrap_or_else(|| panic!("no line is like {shape:?} in\n{text}"))
}

#[test]
fn shapes_tell_lines_apart() {
    assert!(fits("a 12 b{}", "a {n} {*}}"));
    assert!(!fits("a x", "a {n}") && !fits("a 1 ", "a {n}") && !fits("a", "a{*}b"));
}
