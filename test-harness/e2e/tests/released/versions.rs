//! `Service.dump` is of protocol version 2, which a released app does not understand.

use amsd_app::ServiceId;
use amsd_e2e::puppet::{Action, Puppet};
use amsd_e2e::{manager, Device};

use crate::{callbacks, current, device_or_skip, released, restart_server};

const NOT_ASKED: &str = "  The app was not asked: its SDK is older than Service.dump.";
const NO_ANSWER: &str = "  The app did not answer.";

fn start_service(app: &Puppet) {
    manager().start_service(app.intent("S"), None, false).unwrap();
}

/// The lines of one dump that come from, or stand for, the services of `com.old` and `com.new`.
fn dump_both(device: &Device) -> [String; 2] {
    let dump = device.sh("dumpsys activity service com.old com.new");
    ["com.old", "com.new"].map(|package| {
        let heading = format!("SERVICE {package}/.S");
        let mut from_heading = dump.lines().skip_while(|line| *line != heading);
        from_heading.nth(1).unwrap_or_else(|| panic!("no {heading} in {dump}")).to_owned()
    })
}

/// Installs a released and a current app, and starts the service of each.
fn both_running(device: &Device) -> (Puppet, Puppet) {
    let (old, new) = (released(device, "com.old"), current(device, "com.new"));
    for app in [&old, &new] {
        start_service(app);
        assert_eq!(callbacks(app, "S"), ["onCreate", "onStartCommand"]);
    }
    (old, new)
}

#[test]
fn only_the_current_app_is_asked_and_the_released_one_loses_nothing_across_a_takeover() {
    let device = device_or_skip!();
    let (old, new) = both_running(&device);
    let answer = format!("  | puppet service {}", new.service("S").id::<ServiceId>());
    let old_pid = old.process().pid;
    let check = || {
        assert_eq!(dump_both(&device), [NOT_ASKED, &answer]);
        start_service(&old);
        start_service(&new);
        assert_eq!(callbacks(&old, "S"), ["onStartCommand"]);
        assert_eq!(callbacks(&new, "S"), ["dump", "onStartCommand"]);
        assert_eq!(device.process("com.old").map(|it| it.pid), Some(old_pid));
    };
    check();
    restart_server(&device);
    check();
}

#[test]
fn when_both_hang_only_the_current_app_is_waited_for() {
    let device = device_or_skip!();
    let (old, new) = both_running(&device);
    for app in [&old, &new] {
        app.process().run(Action::Hang);
    }
    assert_eq!(dump_both(&device), [NOT_ASKED, NO_ANSWER]);

    // The answer that comes too late is ignored, and the next dump gets its own.
    for app in [&old, &new] {
        app.process().run(Action::Release);
    }
    new.wait_for("S", "dump");
    assert!(dump_both(&device)[1].starts_with("  | puppet service"));
}
