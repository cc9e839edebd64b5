//! `am stack`, `am task`, the configuration and `input`.

use crate::{assert_lines, line_of, with_notes};

#[test]
fn a_task_moves_between_stacks() {
    let device = with_notes();
    device.start("com.notes/.Main");
    let (task, stack) = (device.tasks()[0].id, device.sh("am stack create").trim().to_owned());
    device.sh(&format!("am stack move-task {task} {stack} true && am wait-for-idle"));
    let main = "com.notes/com.notes.Main";
    let heading = format!("RootTask id={stack} displayId=0 userId=0 focused=true");
    let row = format!(
        "  taskId={task}: {main} userId=0 visible=true topActivity=ComponentInfo{{{main}}}"
    );
    assert_lines(&device.sh(&format!("am stack info {stack}")), &[&heading, &row]);
    device.sh("am stack focus 0 && am wait-for-idle");
    assert_eq!(line_of(&device.sh("am stack list"), "RootTask id=0 {*}focused=true"), 0);
    device.sh(&format!("am stack remove {stack} && am wait-for-idle"));
    assert_eq!(device.tasks(), []);
    assert_eq!(
        device.fails(&format!("am stack info {stack}")),
        format!("Error: no stack {stack}\n")
    );
}

#[test]
fn a_task_is_sent_back_reopened_and_removed() {
    let device = with_notes();
    device.start("com.notes/.Main");
    let task = device.tasks()[0].id;
    let act = |verb| device.sh(&format!("am task {verb} {task} && am wait-for-idle"));
    act("back");
    assert_eq!(device.top().name(), "Home");
    line_of(
        &device.sh("am task list"),
        &format!("taskId={task}: com.notes/{{*}}visible=false{{*}}"),
    );
    act("focus");
    assert_eq!(device.top().name(), "Main");
    act("remove");
    assert!(!device.sh("am task list").contains("com.notes"));
    assert_eq!(device.fails(&format!("am task remove {task}")), format!("Error: no task {task}\n"));
}

#[test]
fn a_new_configuration_relaunches_the_activity() {
    let device = with_notes();
    device.start("com.notes/.Main");
    let before = device.sh("am get-config");
    assert_lines(&before, &["config: en-rUS-sw411dp-w411dp-h891dp-port-{*}", "abi: {*}"]);
    device.clear_log();
    device.sh("am set-config --orientation landscape --locale fr && am wait-for-idle");
    line_of(&device.sh("am get-config"), "config: fr-sw411dp-w891dp-h411dp-land-{*}");
    assert!(device.lifecycle().contains(&"Main.onCreate".to_owned()));
    device.sh("am set-config --reset");
    assert_eq!(device.sh("am get-config"), before);
}

#[test]
fn each_key_goes_to_what_the_one_before_brought_up() {
    let device = with_notes();
    device.start("com.notes/.Main");
    device.start("com.notes/.Edit");
    assert_eq!(device.fails("input keyevent BACK NOPE"), "Error: Unknown key: NOPE\n");
    assert_eq!(device.top().name(), "Edit");
    device.key("KEYCODE_BACK 4");
    assert_eq!(device.tasks(), []);
}
