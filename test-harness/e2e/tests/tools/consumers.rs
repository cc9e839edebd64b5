//! The lines that existing Android test tools look for, each from the command that they run.

use amsd_e2e::Device;

use crate::{line_of, with_notes};

/// `Edit` on top of `Main`. Returns the task, and the pid.
fn with_two_activities() -> (Device, u64, i32) {
    let device = with_notes();
    device.sh("am start -W com.notes/.Main && am start -W notes://n/1 && am wait-for-idle");
    let (task, pid) = (device.tasks()[0].id, device.process("com.notes").unwrap().pid);
    (device, task, pid)
}

#[test]
fn appium() {
    let device = with_notes();
    line_of(&device.sh("am start-activity -W -n com.notes/.Main -S --user 0"), "Status: ok");
    let (task, process) = (device.tasks()[0].id, device.process("com.notes").unwrap());
    let (pid, uid, app) = (process.pid, process.uid, process.uid - 10000);
    let record = format!("  *APP* UID {uid} ProcessRecord{{{{*}} {pid}:com.notes/u0a{app}}}");
    line_of(&device.sh("dumpsys activity processes"), &record);
    let focus = format!("  mFocusedApp=ActivityRecord{{{{n}} u0 com.notes/.Main t{task}}}");
    line_of(&device.sh("dumpsys window displays"), &focus);

    line_of(&device.sh("cmd package resolve-activity --brief com.notes"), "com.notes/.Main");
    let activate = "am start-activity -a android.intent.action.MAIN \
        -c android.intent.category.LAUNCHER -f 0x10200000 -n com.notes/.Main";
    assert!(!device.sh(activate).contains("Error:"));
    let open = device.sh("am start -W -a android.intent.action.VIEW -d notes://n/1 com.notes");
    line_of(&open, "Activity: com.notes/.Edit");

    device.sh("am force-stop com.notes && am wait-for-idle");
    assert!(!device.sh("dumpsys activity processes").contains(":com.notes/"));
}

#[test]
fn adbutils_and_androidtv() {
    let (device, task, pid) = with_two_activities();
    let focus = "  mCurrentFocus=Window{{n} u0 com.notes/com.notes.Edit}";
    line_of(&device.sh("dumpsys window windows"), focus);
    let resumed = format!("  mResumedActivity: ActivityRecord{{{{n}} u0 com.notes/.Edit t{task}}}");
    let activities = device.sh("dumpsys activity activities");
    line_of(&activities, &resumed);
    line_of(&activities, &format!("{{*}}* TaskRecord{{{{n}} #{task} A=com.notes U=0 sz=2}}"));
    line_of(&device.sh("dumpsys activity a . | grep mResumedActivity"), &resumed);
    // Some tools take the first such line and some the last, so there is one.
    let top = device.sh("dumpsys activity top | grep ACTIVITY");
    crate::assert_lines(&top, &[&format!("  ACTIVITY com.notes/.Edit {{n}} pid={pid}")]);
}

#[test]
fn android_view_client() {
    let device = with_notes();
    let report = device.sh("am start -n com.notes/.Edit -f 0x10000000 notes://n/1");
    assert!(!report.to_lowercase().contains("error"), "{report}");
    let dump = device.sh("dumpsys activity");
    let after: Vec<_> =
        dump.lines().skip(line_of(&dump, "{*}mStartActivity:{*}")).take(6).collect();
    line_of(
        &after.join("\n"),
        "{*}Intent { act=android.intent.action.VIEW dat=notes://n/{*} flg=0x10000000 cmp=com.notes/.Edit }",
    );
}

#[test]
fn airtest_and_mozdevice() {
    let device = with_notes();
    let report = device.sh("am start -S -W com.notes/.Main -c android.intent.category.LAUNCHER \
         -a android.intent.action.MAIN");
    line_of(&report, "Status: ok");
    line_of(&report, "TotalTime: {n}");
    line_of(&device.sh("dumpsys window"), "  mFocusedWindow=Window{{n} u0 com.notes/{*}.Main}");
}

#[test]
fn droidbot_and_the_recents_recipe() {
    let (device, task, _) = with_two_activities();
    let activities = device.sh("dumpsys activity activities");
    let top = format!("{{*}}* Hist  #1: ActivityRecord{{{{n}} u0 com.notes/.Edit t{task}}}");
    assert_eq!(line_of(&activities, "{*}* Hist {*}"), line_of(&activities, &top));
    device.sh("am startservice com.notes/.Sync");
    let services = device.sh("dumpsys activity services");
    line_of(&services, "  * ServiceRecord{{*} u0 com.notes/.Sync}");
    let recent = format!("  * Recent #0: TaskRecord{{{{n}} #{task} A=com.notes U=0 sz=2}}");
    line_of(&device.sh("dumpsys activity recents"), &recent);
}
