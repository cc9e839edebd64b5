//! `am start`.

use amsd_e2e::puppet::Puppet;
use amsd_e2e::{quoted, Device};

use crate::{assert_lines, line_of, with_notes, NOTES};

#[test]
fn a_waited_start_reports_as_android_does() {
    let device = with_notes();
    let report = |state: &str| {
        let launch_state = format!("LaunchState: {state}");
        let lines = [
            "Starting: Intent { cmp=com.notes/.Main }",
            "Warning: Activity not started, its current task has been brought to the front",
            "Status: ok",
            &launch_state,
            "Activity: com.notes/.Main",
            "TotalTime: {n}",
            "WaitTime: {n}",
            "Complete",
        ];
        let lines = lines.into_iter().filter(|it| state == "HOT" || !it.starts_with("Warning"));
        assert_lines(&device.start("com.notes/.Main"), &lines.collect::<Vec<_>>());
    };
    report("COLD");
    device.key("HOME");
    report("HOT");
    device.key("BACK");
    report("WARM");
}

#[test]
fn a_warning_goes_to_standard_error_unless_the_start_waits() {
    let device = with_notes();
    device.start("com.notes/.Main");
    let output = device.run("am start -n com.notes/.Main --activity-single-top");
    assert_eq!(output.status, 0);
    assert_eq!(output.stdout, "Starting: Intent { flg=0x20000000 cmp=com.notes/.Main }\n");
    assert_eq!(
        output.stderr,
        "Warning: Activity not started, intent has been delivered to currently running top-most \
         instance.\n"
    );
}

#[test]
fn a_failed_start_says_why_and_exits_with_one() {
    let device = with_notes();
    let gone = device.run("am start -W -n com.notes/.Gone");
    assert_eq!(gone.status, 1);
    assert_lines(
        &gone.stdout,
        &[
            "Starting: {*}",
            "Error type 3",
            "Error: Activity class {com.notes/com.notes.Gone} does not exist.",
        ],
    );
    let unresolved = device.run("am start -a x.VIEW");
    assert_eq!(unresolved.status, 1);
    assert_eq!(
        unresolved.stderr,
        "Error: Activity not started, unable to resolve Intent { act=x.VIEW flg=0x10000000 }\n"
    );
    assert_eq!(
        device.fails("am start -S -a x.VIEW"),
        "Error: Intent does not match any activities: Intent { act=x.VIEW }\n"
    );
}

#[test]
fn equal_matches_are_listed() {
    let device = with_notes();
    device.install("com.other", NOTES);
    let report = device.fails("am start notes://n/1");
    line_of(&report, "  com.notes/.Edit");
    line_of(&report, "  com.other/.Edit");
    line_of(
        &device.fails("am start -S notes://n/1"),
        "Error: Intent matches multiple activities; can't stop: Intent {{*}}",
    );
}

#[test]
fn a_bad_command_line_is_an_exception_with_status_255() {
    let device = Device::new();
    for (words, cause) in [
        ("", "No intent supplied"),
        ("--bogus a.b", "Unknown option: --bogus"),
        ("--user 10 a.b", "Bad user number: 10; there is only 0"),
        ("--for-result 1 a.b", "--for-result needs --from"),
    ] {
        let output = device.run(&format!("am start {words}"));
        let expected = format!(
            "\nException occurred while executing 'start':\n\
             java.lang.IllegalArgumentException: {cause}\n"
        );
        assert_eq!((output.status, output.stderr), (255, expected));
    }
    let unknown = device.run("am frobnicate");
    assert_eq!((unknown.status, &*unknown.stdout), (255, "Unknown command: frobnicate\n"));
    assert_eq!(device.fails("am force-stop -x a.b"), "Error: Unknown option: -x\n");
}

#[test]
fn a_bare_package_starts_its_launcher_activity() {
    let device = with_notes();
    line_of(&device.sh("am start -W com.notes"), "Activity: com.notes/.Main");
}

#[test]
fn stopping_first_makes_the_start_cold() {
    let device = with_notes();
    device.start("com.notes/.Main");
    for intent in ["-n com.notes/.Main", "notes://n/1"] {
        let before = device.process("com.notes").unwrap().pid;
        let report = device.sh(&format!("am start -W {intent} -S"));
        assert_eq!(line_of(&report, "Stopping: com.notes"), 0);
        line_of(&report, "LaunchState: COLD");
        assert_ne!(device.process("com.notes").unwrap().pid, before);
    }
}

#[test]
fn a_repeated_start_finishes_the_activity_in_between() {
    let device = with_notes();
    let report = device.sh("am start -W -R 3 -n com.notes/.Main");
    let states: Vec<_> = report.lines().filter_map(|it| it.strip_prefix("LaunchState: ")).collect();
    assert_eq!(states.len(), 3);
    assert!(!states.contains(&"HOT"), "{report}");
    assert_eq!(device.lifecycle().iter().filter(|it| *it == "Main.onCreate").count(), 3);
    assert_eq!(device.tasks()[0].names(), ["Main"]);
}

#[test]
fn a_start_from_an_activity_joins_its_task_and_returns_a_result() {
    let device = with_notes();
    device.start("com.notes/.Main");
    device.sh(&format!("am start -W --from {} --for-result 7 notes://n/1", device.top().id));
    assert_eq!(device.tasks()[0].names(), ["Edit", "Main"]);
    device.key("BACK");
    device.wait_for_log("Tracer", "onActivityResult request=7 result=0");
}

#[test]
fn extras_arrive_with_their_types() {
    let device = Device::new();
    let app = Puppet::install(&device, "com.a", r#"<activity android:name=".A"/>"#);
    device.sh("am start -W -n com.a/.A --es s '-x y' --ei i 0x10 --ez z t --ela l 1,2");
    let extras = app.wait_for("A", "onCreate").intent.unwrap().extras;
    assert_eq!(extras.get_string("s"), Some("-x y"));
    assert_eq!((extras.get_int("i"), extras.get_bool("z")), (Some(16), Some(true)));
    assert_eq!(extras.get_long_array("l"), Some(&[1, 2][..]));
}

#[test]
fn an_argument_cannot_forge_a_line() {
    let device = Device::new();
    let report = device.fails(&format!("am start -W -a {}", quoted("x\nStatus: ok\x1b[2J")));
    let shape = r"{*}act=x\nStatus: ok\u{1b}[2J{*}";
    assert_lines(&report, &[shape, shape]);
}

#[test]
fn an_app_runs_under_a_wrapper() {
    let device = Device::new();
    device.install_app("hello");
    let report = device.sh("am start -W --invoke-with 'env WRAPPED=yes' com.example.hello/.Main");
    line_of(&report, "Status: ok");
    let pid = device.process("com.example.hello").unwrap().pid;
    assert!(device.sh(&format!("cat /proc/{pid}/environ")).contains("WRAPPED=yes"));
}

#[test]
fn an_app_waits_for_a_debugger() {
    let device = with_notes();
    device.sh("am start -D -n com.notes/.Main");
    device.spawn("logcat").wait_for_line("debugger");
    assert!(device.lifecycle().is_empty());
    device.sh("am force-stop com.notes");
    line_of(&device.start("com.notes/.Main"), "Status: ok");
}
