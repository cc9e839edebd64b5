//! The apps in `examples/`.

use amsd_app::content::{ContentValues, Query, Selection};
use amsd_app::*;
use amsd_e2e::puppet::{Action, Outcome, Puppet};
use amsd_e2e::{soak_size, Device};

use crate::{assert_has, exported, manager, press, start};

const NOTES: &str = "content://com.example.notes/notes";

fn add(title: &str, body: &str) -> Uri {
    let values = ContentValues::new().with("title", title).with("body", body);
    manager().content_resolver().insert(&NOTES.into(), &values).unwrap().unwrap()
}

fn titles(query: Query) -> Result<Vec<String>> {
    let notes = manager().content_resolver().query(&NOTES.into(), &query)?;
    Ok(notes.rows().map(|note| note.get_str("title").unwrap().into()).collect())
}

#[test]
fn hello_keeps_its_count_across_the_death_of_its_process() {
    let device = Device::new();
    device.install_app("hello");
    let start = "am start -W -n com.example.hello/.Main --es name Ada";
    device.sh(start);
    press(keys::HOME);
    device.sh("am kill com.example.hello");
    assert_has(device.sh(start), &["COLD"]);
    assert_eq!(device.log("Hello"), ["Hello, Ada! Visit 1.", "Hello, Ada! Visit 2."]);
}

#[test]
fn the_reader_gets_the_one_note_that_the_user_picks() {
    let device = Device::new();
    device.install_app("notes");
    device.install_app("notes-reader");
    let added = device.sh(
        "am broadcast -a com.example.notes.ADD -p com.example.notes --include-stopped-packages \
         --es title Milk --es body 'Two litres'",
    );
    assert_has(added, &[&format!("result=-1, data=\"{NOTES}/1\"")]);
    add("Diary", "Private");

    start("com.example.reader/.Main");
    assert_eq!(device.top().name(), "Picker");
    device.wait_for_log("Reader", "Notes in all: 2.");
    device.key("DPAD_DOWN ENTER");
    device.wait_for_log("Reader", &format!("Read {NOTES}/1: \"Milk\", \"Two litres\""));
    assert_has(device.wait_for_log("Reader", "Permission Denial"), &["com.example.notes.READ"]);

    let reader = device.uid_of("com.example.reader");
    let granted =
        || manager().check_uri_permission(format!("{NOTES}/1").as_str().into(), reader, 1).unwrap();
    assert!(granted());
    press(keys::BACK);
    assert!(!granted());
}

#[test]
fn the_readers_own_test_passes_under_am_instrument() {
    let device = Device::new();
    device.install_app("notes-reader");
    assert_has(device.sh("am instrument -w com.example.reader/.ReaderTest"), &["OK (1 test)"]);
    assert_has(device.log("Reader").join("\n"), &["No note was picked."]);
}

#[test]
fn the_notes_provider() {
    let device = Device::new();
    device.install_app("notes");
    for step in [
        a_callers_text_never_becomes_sql,
        a_note_larger_than_the_binder_buffer_goes_in_and_comes_out,
        many_notes_arrive_whole,
    ] {
        step();
        manager().content_resolver().delete(&NOTES.into(), &Selection::all()).unwrap();
    }
}

fn many_notes_arrive_whole() {
    let wanted: Vec<_> =
        (0..soak_size(2_000, 100_000)).map(|number| format!("note {number}")).collect();
    for titles in wanted.chunks(10_000) {
        let extras = Bundle::new().with("titles", titles.to_vec());
        manager().content_resolver().call(&NOTES.into(), "import", None, &extras).unwrap();
    }
    assert!(titles(Query::all()).unwrap() == wanted);
}

fn a_note_larger_than_the_binder_buffer_goes_in_and_comes_out() {
    let title = "é".repeat(600_000);
    add(&title, "");
    assert!(titles(Query::all()).unwrap() == [title]);
}

fn a_callers_text_never_becomes_sql() {
    let hostile = "x'); DROP TABLE notes; --";
    let first = add(hostile, "");
    add("Diary", "");
    let selected = |selection| titles(Query::all().select(selection));
    assert_eq!(selected(Selection::new("title = ?").arg(hostile)).unwrap(), [hostile]);
    assert_eq!(selected(Selection::new("title = ?").arg("' OR '1'='1")), Ok(vec![]));
    assert_eq!(selected(Selection::new("_id > 1 AND title LIKE 'D%'")).unwrap(), ["Diary"]);
    for query in [
        Query::all().select(Selection::new("1) OR (1")),
        Query::all().columns(["(SELECT group_concat(title) FROM notes) AS title"]),
        Query::all().sort_by("(SELECT 1)"),
    ] {
        assert_eq!(titles(query).unwrap_err().kind, ErrorKind::IllegalArgument);
    }

    let resolver = manager().content_resolver();
    let values = ContentValues::new().with("title", "Milk");
    assert!(resolver
        .update(&first, &values.clone().with("_id = 9, body", ""), &Selection::all())
        .is_err());
    assert_eq!(resolver.update(&first, &values, &Selection::all()), Ok(1));
    assert_eq!(resolver.delete(&first, &Selection::new("_id = 2")), Ok(0));
    assert_eq!(titles(Query::all().sort_by("title")).unwrap(), ["Diary", "Milk"]);
}

#[test]
fn reading_notes_does_not_allow_changing_them() {
    let device = Device::new();
    device.install_app("notes");
    let asks = r#"<uses-permission android:name="com.example.notes.READ"/>"#;
    let app = Puppet::install_with(&device, "com.a", asks, &exported(&["activity A"]));
    device.sh("pm grant com.a com.example.notes.READ");
    start("com.a/.A");
    app.process().run(Action::Observe("o".into(), NOTES.into(), true));
    add("Milk", "");
    app.wait_for("o", "onChange");
    let rows = vec![["1", "Milk", ""].map(String::from).to_vec()];
    assert_eq!(app.process().run(Action::Query(NOTES.into())), Outcome::Rows(rows));
    let import = Bundle::new().with("titles", vec!["Spam".to_owned()]);
    for action in
        [Action::Delete(NOTES.into()), Action::Call(NOTES.into(), "import".into(), None, import)]
    {
        assert_has(
            app.process().try_run(action).unwrap_err(),
            &["Permission Denial", "com.example.notes.WRITE"],
        );
    }
}
