//! `dumpsys` and `cmd`.

use std::io::Write;
use std::sync::Arc;

use amsd_app::{ActivityManager, Caller, Result};
use amsd_e2e::Device;
use amsd_ipc::{backend, dump_service, Dump};

use crate::{line_of, with_notes};

#[test]
fn every_listed_service_dumps() {
    let device = Device::new();
    let list = device.sh("dumpsys -l");
    assert_eq!(line_of(&list, "Currently running services:"), 0);
    let all = device.sh("dumpsys");
    let help = device.sh("dumpsys --help");
    let described =
        help.split("Commands:\n").nth(1).unwrap().lines().take_while(|it| !it.is_empty());
    for name in described.filter_map(|row| row.split_whitespace().next()) {
        line_of(&list, &format!("  {name}"));
        line_of(&all, &format!("DUMP OF SERVICE {name}:"));
        let json = device.sh(&format!("dumpsys {name} --json"));
        assert!(serde_json::from_str::<serde_json::Value>(&json).is_ok(), "{name}: {json}");
    }
    assert!(!device.sh("dumpsys --skip activity").contains("ACTIVITY MANAGER"));
}

#[test]
fn every_section_has_text_and_json() {
    let device = with_notes();
    device
        .sh("am start -W com.notes/.Main && am start-service com.notes/.Sync && am wait-for-idle");
    let help = device.sh("dumpsys activity --help");
    let rows = help.split("Example").next().unwrap().lines().filter(|row| row.starts_with("  "));
    let sections: Vec<_> = rows.filter_map(|row| row.trim().split([',', ' ']).next()).collect();
    assert!(sections.len() > 10, "{help}");
    for section in sections {
        let words = match section {
            "package" | "service" | "provider" => format!("{section} com.notes"),
            _ => section.to_owned(),
        };
        assert!(!device.sh(&format!("dumpsys activity {words}")).trim().is_empty(), "{section}");
        assert!(device.dump(&words).is_object(), "{section}");
    }
}

#[test]
fn what_does_not_exist_is_an_error() {
    let device = Device::new();
    assert_eq!(device.fails("dumpsys nope"), "Can't find service: nope\n");
    let section = device.run("dumpsys activity nope");
    assert_eq!((section.status, &*section.stdout), (1, ""));
    line_of(&section.stderr, "{*}Bad activity command: nope{*}");
    let service = device.run("cmd nope");
    assert_eq!((service.status, &*service.stderr), (20, "cmd: Can't find service: nope\n"));
}

#[test]
fn a_silent_service_is_given_up() {
    struct Stuck;
    impl Dump for Stuck {
        fn dump(&self, _: Caller, _: &mut dyn Write, _: &[String]) -> Result<()> {
            loop {
                std::thread::park();
            }
        }
    }
    let device = Device::new();
    ActivityManager::connect().unwrap();
    backend::start_thread_pool();
    backend::add_service("amsd.test.stuck", dump_service(Arc::new(Stuck))).unwrap();
    assert_eq!(
        device.fails("dumpsys -T 50 amsd.test.stuck"),
        "*** SERVICE 'amsd.test.stuck' DUMP TIMEOUT (50ms) EXPIRED ***\n"
    );
}

#[test]
fn a_reader_that_has_left_is_no_error_to_print() {
    let _device = Device::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = amsd_e2e::Output::of(std::process::Command::new("dumpsys").stdout(writer));
    assert_eq!((output.status, &*output.stderr), (141, ""));
}

#[test]
fn cmd_leads_to_the_tools() {
    let device = with_notes();
    line_of(&device.sh("cmd -l"), "  activity");
    line_of(&device.sh("cmd activity start-activity -W com.notes/.Main"), "Status: ok");
    line_of(&device.sh("cmd package list packages"), "package:com.notes");
}
