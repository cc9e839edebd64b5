//! Each limit, just below and just above.

use amsd_manifest::limits::*;
use amsd_model::{IntentFilter, Pattern};

use crate::compiled::archive;
use crate::{application, assert_refused, manifest, read};

/// `make(limit)` is read, and `make(limit + 1)` is refused with the limit named.
#[track_caller]
fn assert_limit<T: AsRef<[u8]>>(limit: usize, make: impl Fn(usize) -> T) {
    read(make(limit));
    assert_refused(make(limit + 1), &format!("over the limit of {limit}"));
}

fn padded_to(bytes: usize) -> String {
    // Padding at the end is dropped before the slower XML parser sees it.
    manifest("") + &"\0".repeat(bytes - manifest("").len())
}

fn in_filter(entries: &str) -> String {
    application(&format!(
        r#"<service android:name="S"><intent-filter>{entries}</intent-filter></service>"#
    ))
}

#[test]
fn size() {
    assert_limit(MANIFEST_BYTES, padded_to);
}

#[test]
fn size_of_the_entry_in_an_apk() {
    assert_limit(MANIFEST_BYTES, |bytes| {
        archive(&[("AndroidManifest.xml", padded_to(bytes).as_bytes())])
    });
}

#[test]
fn depth() {
    assert_limit(DEPTH, |depth| manifest(&("<a>".repeat(depth - 1) + &"</a>".repeat(depth - 1))));
}

#[test]
fn elements() {
    assert_limit(ELEMENTS, |count| manifest(&"<a/>".repeat(count - 1)));
}

#[test]
fn attributes() {
    assert_limit(ATTRIBUTES, |count| {
        manifest(&format!("<a {}/>", String::from_iter((0..count).map(|n| format!("a{n}='' ")))))
    });
}

#[test]
fn length_of_a_value() {
    assert_limit(VALUE_BYTES, |bytes| {
        in_filter(&format!(r#"<action android:name="{}"/>"#, "a".repeat(bytes)))
    });
}

#[test]
fn length_of_names() {
    let name = |bytes| format!("a.{}", "b".repeat(bytes - 2));
    assert_limit(PACKAGE_NAME_BYTES, |bytes| manifest("").replace("a.b", &name(bytes)));
    assert_limit(NAME_BYTES, |bytes| {
        application(&format!(r#"<service android:name="{}"/>"#, name(bytes)))
    });
    for attribute in ["process", "taskAffinity", "permission"] {
        assert_limit(NAME_BYTES, |bytes| {
            manifest(&format!(r#"<application android:{attribute}="{}"/>"#, name(bytes)))
        });
    }
}

#[test]
fn length_of_a_pattern() {
    assert_limit(Pattern::MAX_LENGTH, |bytes| {
        in_filter(&format!(r#"<data android:pathPattern="{}"/>"#, ".".repeat(bytes)))
    });
}

#[test]
fn entries_of_a_filter() {
    assert_limit(IntentFilter::MAX_ENTRIES, |count| {
        in_filter(&r#"<data android:scheme="s"/>"#.repeat(count))
    });
}

#[test]
fn glob_patterns() {
    assert_limit(GLOBS, |count| {
        let patterns = r#"<grant-uri-permission android:pathPattern="."/>"#.repeat(count);
        application(&format!(
            r#"<provider android:name="P" android:authorities="p">{patterns}</provider>"#
        ))
    });
}

#[test]
fn warnings_past_the_limit_are_counted() {
    let warnings = |count| read(manifest(&"<service/>".repeat(count))).warnings;
    assert_eq!(warnings(WARNINGS).len(), WARNINGS);
    assert_eq!(warnings(WARNINGS + 7)[WARNINGS].message, "and 7 more warnings");
}

#[test]
fn a_small_file_cannot_expand_without_end() {
    let entities =
        (1..9).map(|n| format!(r#"<!ENTITY e{n} "{}">"#, format!("&e{};", n - 1).repeat(10)));
    let doctype =
        format!(r#"<!DOCTYPE manifest [<!ENTITY e0 "ha">{}]>"#, String::from_iter(entities));
    assert_refused(doctype + &manifest("&e8;"), "malformed XML");

    let long_name = format!("a.{}", "b".repeat(200));
    let uses = format!("<a b='{}'/>", "${applicationId}".repeat(1000)).repeat(50);
    assert_refused(
        manifest(&uses).replace("a.b", &long_name),
        "expanded size in bytes is over the limit",
    );

    let namespaces = String::from_iter((0..100).map(|n| format!("xmlns:n{n}='n' ")));
    assert_refused(
        manifest(&format!("<a {namespaces}/>")),
        "namespace declarations is over the limit",
    );
}

#[test]
fn an_external_entity_is_not_fetched() {
    let secret = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&secret, "secret").unwrap();
    let doctype =
        format!(r#"<!DOCTYPE manifest [<!ENTITY e SYSTEM "file://{}">]>"#, secret.path().display());
    let outcome = crate::try_read(doctype + &in_filter(r#"<action android:name="a&e;"/>"#));
    assert!(!format!("{outcome:?}").contains("secret"));
}
