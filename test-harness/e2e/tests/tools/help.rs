//! Help, completions and manual pages.

use amsd_e2e::Device;

use crate::line_of;

const TOOLS: [&str; 9] =
    ["am", "cmd", "content", "dumpsys", "getprop", "input", "logcat", "pm", "settings"];

#[test]
fn every_tool_has_a_page_in_which_every_command_has_an_example() {
    let device = Device::new();
    let dir = device.scratch();
    device.sh(&format!("amsd man --out {}", dir.display()));
    for tool in TOOLS.into_iter().chain(["amsd"]) {
        let page = std::fs::read_to_string(dir.join(format!("{tool}.1"))).unwrap();
        assert_eq!(line_of(&page, &format!(".TH {} 1 {{*}}", tool.to_uppercase())), 0);
        for part in page.split("\n.SS ") {
            assert!(part.contains("\nExample"), "{tool} has no example in\n{part}");
        }
        if tool == "am" {
            line_of(&page, r".SS am stack move\-task");
            assert_eq!(page.matches("INTENT is made of").count(), 1);
        }
    }
}

#[test]
fn completion_follows_the_words_typed() {
    let device = Device::new();
    for (words, expected) in [
        ("amsd dum", "dumpsys\n"),
        ("am force", "force-stop\n"),
        ("amsd shell am stack mo", "move-task\n"),
        ("am start -W --activity-single", "--activity-single-top\n"),
        ("am start com.a/.B --inv", "--invoke-with\n"),
        ("cmd activity kill", "kill\nkill-all\n"),
        ("am force-stop ''", ""),
    ] {
        assert_eq!(device.sh(&format!("amsd completions --for {words}")), expected, "{words}");
    }
    line_of(&device.sh("amsd completions bash"), "complete {*}-F _amsd amsd {*}dumpsys{*}");
}
