//! `am explain`, `am monitor` and `am trace`.

use serde_json::Value;

use crate::{line_of, with_notes};

#[test]
fn explain_predicts_a_start_without_making_it_and_accounts_for_the_last() {
    let device = with_notes();
    device.start("com.notes/.Main");
    let task = format!("{{*}}ask {}{{*}}", device.tasks()[0].id);
    let prediction = device.sh("am explain notes://n/1");
    line_of(&prediction, "{*}com.notes/.Edit{*}");
    line_of(&prediction, &task);
    assert_eq!(device.tasks()[0].names(), ["Main"]);
    line_of(&device.sh("am explain notes://other/1"), "{*}com.notes/.Edit{*}");
    device.sh("am start -W notes://n/1");
    let account = device.sh("am explain");
    line_of(&account, "{*}com.notes/.Edit{*}");
    line_of(&account, &task);
}

#[test]
fn explain_tells_of_a_rank_and_of_a_death() {
    let device = with_notes();
    device.start("com.notes/.Main");
    line_of(&device.sh("am explain com.notes"), "{*}top{*}");
    device.sh("am force-stop com.notes && am wait-for-idle");
    line_of(&device.sh("am explain process com.notes"), "{*}force{*}");
}

#[test]
fn monitor_follows_a_start_and_ends_on_a_signal() {
    let device = with_notes();
    let monitor = device.spawn("am monitor");
    monitor.wait_for_line("amsd.home/.Home");
    device.start("com.notes/.Main");
    monitor.wait_for_line("└─ com.notes/.Main#");
    device.sh(&format!("kill {}", monitor.pid()));
    assert_eq!(monitor.finish().0, 0);
    let picture = device.sh("am monitor --once --events 99");
    line_of(&picture, "{*}└─ com.notes/.Main#{n} {*} RESUMED");
    line_of(&picture, "com.notes {*} 0  top-activity");
    line_of(&picture, "{*} activity  com.notes/.Main RESUMED");
}

#[test]
fn a_trace_has_the_steps_of_a_start_a_broadcast_and_a_rank() {
    let device = with_notes();
    let file = device.scratch().join("trace.json");
    let recorder = device.spawn(&format!("am trace --follow -o {} 2>&1", file.display()));
    recorder.wait_for_line("Recording");
    device.start("com.notes/.Main");
    device.sh("am broadcast -a 'PI\"NG' -n com.notes/.Ping");
    device.key("HOME");
    device.sh(&format!("kill {}", recorder.pid()));
    assert_eq!(recorder.finish().0, 0);
    for json in [std::fs::read_to_string(file).unwrap(), device.sh("am trace")] {
        let trace: Value = serde_json::from_str(&json).unwrap();
        let events = trace["traceEvents"].as_array().unwrap();
        let is_app =
            |it: &&Value| it["name"] == "process_name" && it["args"]["name"] == "com.notes";
        let app = &events.iter().rfind(is_app).unwrap()["pid"];
        let of_app = || events.iter().filter(|event| event["pid"] == *app);
        for name in ["starting", "running", "RESUMED", "STOPPED", "PI\"NG"] {
            assert!(
                of_app().any(|it| it["ph"] == "X" && it["name"] == name),
                "no {name} in {json}"
            );
        }
        assert!(of_app().any(|it| it["ph"] == "C" && it["args"]["value"] == 700), "{json}");
    }
}

#[test]
fn json_and_complaints_about_arguments_carry_no_control_character() {
    const TEXT: &str = "a\u{9b}31m\u{202e}b";
    let device = with_notes();
    device.sh(&format!("am broadcast -a '{TEXT}'"));
    device.sh(&format!("am start -W -n com.notes/.Main -a '{TEXT}'"));
    for command in
        ["dumpsys activity activities --json", "dumpsys activity history --json", "am trace"]
    {
        let json = device.sh(command);
        assert!(json.contains(r"a\u009b31m\u202eb"), "{command}: {json}");
        assert!(!json.contains(['\u{9b}', '\u{202e}']), "{command}: {json}");
    }
    for command in ["logcat -v", "logcat -b", "logcat -t", "amsd status", "amsd config"] {
        let complaint = device.fails(&format!("{command} 'one\u{1b}two\u{9b}'"));
        assert!(complaint.contains(r"one\u{1b}two\u{9b}"), "{command}: {complaint}");
    }
}
