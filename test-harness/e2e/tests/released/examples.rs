//! The released examples, used as their own comments describe.

use amsd_app::content::{ContentValues, Query};
use amsd_e2e::manager;

use crate::device_or_skip;

const NOTES: &str = "content://com.example.notes/notes";

#[test]
fn hello_keeps_its_count_across_the_death_of_its_process() {
    let device = device_or_skip!();
    device.install_app("released/hello");
    let start = "am start -W -n com.example.hello/.Main --es name Ada";
    device.sh(start);
    device.key("HOME");
    device.sh("am kill com.example.hello");
    assert!(device.sh(start).contains("COLD"));
    device.wait_for_log("Hello", "Visit 2.");
    assert_eq!(device.log("Hello"), ["Hello, Ada! Visit 1.", "Hello, Ada! Visit 2."]);
}

#[test]
fn the_reader_gets_the_one_note_that_the_user_picks() {
    let device = device_or_skip!();
    device.install_app("released/notes");
    device.install_app("released/notes-reader");
    let added = device.sh(
        "am broadcast -a com.example.notes.ADD -p com.example.notes --include-stopped-packages \
         --es title Milk --es body 'Two litres'",
    );
    assert!(added.contains(&format!("result=-1, data=\"{NOTES}/1\"")), "{added}");
    let (resolver, diary) =
        (manager().content_resolver(), ContentValues::new().with("title", "Diary"));
    resolver.insert(&NOTES.into(), &diary).unwrap();
    assert_eq!(resolver.query(&NOTES.into(), &Query::all()).unwrap().len(), 2);

    device.start("com.example.reader/.Main");
    assert_eq!(device.top().name(), "Picker");
    device.wait_for_log("Reader", "Notes in all: 2.");
    device.key("DPAD_DOWN ENTER");
    device.wait_for_log("Reader", &format!("Read {NOTES}/1: \"Milk\", \"Two litres\""));
    device.wait_for_log("Reader", "Permission Denial");
}

#[test]
fn the_readers_own_test_passes_under_am_instrument() {
    let device = device_or_skip!();
    device.install_app("released/notes-reader");
    let report = device.sh("am instrument -w com.example.reader/.ReaderTest");
    assert!(report.contains("OK (1 test)"), "{report}");
}
