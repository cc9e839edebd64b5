//! Source manifests as people really have them.

use amsd_manifest::Manifest;
use amsd_model::protocol::InstallOptions;

use crate::compiled::SOURCE;
use crate::{application, assert_refused, read, read_with};

fn read_as(text: &str, package: Option<&str>, placeholders: &[&str]) -> Manifest {
    let placeholders = placeholders.iter().map(|it| it.to_string()).collect();
    let options =
        InstallOptions { package: package.map(Into::into), placeholders, ..Default::default() };
    read_with(text, &options).unwrap()
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn the_way_that_a_file_was_saved_makes_no_difference() {
    let marked = format!("\u{feff}{SOURCE}");
    let declaring = |label| SOURCE.replace("utf-8", label);
    let undeclared = SOURCE.split_once('\n').unwrap().1;
    for (how, bytes) in [
        ("byte-order mark", marked.clone().into_bytes()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 without a mark", utf16(&declaring("UTF-16"), u16::to_le_bytes)),
        ("UTF-8 that claims to be UTF-16", declaring("utf-16").into_bytes()),
        ("Latin-1", declaring("ISO-8859-1").chars().map(|c| c as u8).collect()),
        ("CRLF", SOURCE.replace('\n', "\r\n").into_bytes()),
        ("CR", SOURCE.replace('\n', "\r").into_bytes()),
        ("blank lines first", format!("\n \n{SOURCE}").into_bytes()),
        ("no declaration", undeclared.into()),
        (
            "another prefix",
            SOURCE.replace(" android:", " a:").replace("xmlns:android", "xmlns:a").into_bytes(),
        ),
    ] {
        assert_eq!(read(bytes).info, read(SOURCE).info, "{how}");
    }
}

#[cfg(feature = "legacy-encodings")]
#[test]
fn a_declared_code_page_is_decoded() {
    for (label, bytes, text) in
        [("windows-1251", &[0xff_u8][..], "я"), ("Shift_JIS", &[0x95, 0x5c], "表")]
    {
        let source = SOURCE.replace("utf-8", label);
        let (before, after) = source.split_once("1.0 é").unwrap();
        let info = read([before.as_bytes(), bytes, after.as_bytes()].concat()).info;
        assert_eq!(info.version_name.as_deref(), Some(text));
    }
}

#[test]
fn an_encoding_is_never_guessed() {
    let latin1 = |text: &str| Vec::from_iter(text.chars().map(|c| c as u8));
    assert_refused(latin1(SOURCE), "line 7: the byte 0xe9 is not UTF-8");
    assert_refused(
        latin1(&SOURCE.replace("utf-8", "klingon")),
        "the encoding \"klingon\" is not known",
    );
}

#[test]
fn lines_are_counted_alike_for_every_line_ending() {
    for ending in ["\n", "\r\n", "\r"] {
        let text = format!("<?xml version=\"1.0\"\n?>\n{}", application("\n<service\n/>"));
        assert_refused(text.replace('\n', ending), "line 5: <service> has no android:name");
    }
}

#[test]
fn the_package_can_be_given_and_is_the_application_id() {
    let text =
        application(r#"<provider android:name=".P" android:authorities="${applicationId}.p"/>"#);
    let unnamed = text.replace(" package=\"a.b\"", "");
    assert_refused(&unnamed, "line 1: <manifest> names no package: give it with --package NAME");
    for (text, class) in [(&unnamed, "x.y/x.y.P"), (&text, "x.y/a.b.P")] {
        let provider = &read_as(text, Some("x.y"), &[]).info.providers[0];
        assert_eq!((&*provider.name.to_string(), &*provider.authorities[0]), (class, "x.y.p"));
    }
}

#[test]
fn a_placeholder_without_a_value_is_one_warning_that_names_the_flag() {
    let text = application(
        r#"<activity android:name="A" android:label="${x}" android:noHistory="${x}"/>"#,
    );
    let unfilled = read(&text);
    assert!(!unfilled.info.activities[0].no_history);
    let warnings = Vec::from_iter(unfilled.warnings.iter().map(|it| it.in_file("m.xml")));
    assert_eq!(warnings, ["m.xml:2: ${x} has no value: give it with --placeholder x=VALUE"]);

    let filled = read_as(&text, None, &["x=true"]);
    assert!(filled.info.activities[0].no_history && filled.warnings.is_empty());
}

#[test]
fn a_resource_is_warned_about_only_where_it_changes_behaviour() {
    let text = application(
        r#"<activity android:name="A" android:label="@string/a" android:theme="@style/Plain" android:enabled="@bool/on"/>
           <activity android:name="B" android:theme="@style/App.Transparent"/>"#,
    );
    let traits = |it: &Manifest| (it.info.activities[0].enabled, it.info.activities[1].translucent);
    let unresolved = read(&text);
    assert_eq!(traits(&unresolved), (true, false));
    let [enabled, theme] = &unresolved.warnings[..] else { panic!("{:?}", unresolved.warnings) };
    assert!(enabled
        .message
        .contains("Android's default is used: give it with --placeholder @bool/on=VALUE"));
    assert!(theme.message.contains("taken as opaque"));

    let given = read_as(
        &text,
        None,
        &["@bool/on=false", "@style/App.Transparent=@android:style/Theme.Translucent"],
    );
    assert_eq!((traits(&given), given.warnings.len()), ((false, true), 0));
}

#[test]
fn what_is_unresolved_neither_opens_a_component_nor_widens_a_filter() {
    let found = read(application(
        r#"<service android:name="S" android:permission="@string/p"><intent-filter>
           <data android:scheme="${s}" android:mimeType="${t}"/></intent-filter></service>"#,
    ));
    let service = &found.info.services[0];
    assert_eq!(service.permission.as_deref(), Some("@string/p"));
    assert!(service.filters[0].match_intent(&Default::default()).is_err());
}

#[test]
fn what_the_merger_would_remove_is_dropped() {
    let found = read(application(
        r#"<provider android:name="x.Gone" tools:node="remove"/>
           <activity android:name="A" tools:replace="android:theme" tools:node="merge">
               <intent-filter tools:node="removeAll"/></activity>"#,
    ));
    assert_eq!(Vec::from_iter(found.info.components().map(|(_, it)| it.name.short())), ["a.b/.A"]);
    assert_eq!(found.warnings, []);
}
