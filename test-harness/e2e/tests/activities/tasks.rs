//! Tasks, stacks and the recent tasks, from the shell.

use amsd_app::keys;
use amsd_e2e::puppet::{Action, Outcome};

use crate::Phone;

fn start_and_wait_tells_cold_from_warm_from_hot(phone: &Phone) {
    for (class, state) in [("A", "COLD"), ("B", "WARM"), ("A", "HOT")] {
        let report = phone.device.start(&format!("com.a/.{class}"));
        assert!(report.contains(&format!("Status: ok\nLaunchState: {state}\n")), "{report}");
        phone.press(keys::HOME);
    }
}

fn a_task_is_moved_to_a_stack_and_removed_with_its_process(phone: &Phone) {
    let [a, _] = phone.stack_up(["A", "Alone"]);
    let task = phone.device.tasks()[1].id;
    let stack = phone.manager.create_stack().unwrap();
    phone.device.sh(&format!("am stack move-task {task} {stack} true && am wait-for-idle"));
    assert_eq!(phone.device.dump("activities")["stacks"][0]["id"], stack.0);
    assert_eq!(phone.tasks(), "A | Alone | Home");
    phone.device.sh(&format!("am stack remove {stack} && am wait-for-idle"));
    let last = phone.device.tasks()[0].id;
    phone.device.sh(&format!("am task remove {last} && am wait-for-idle"));
    phone.app.wait_for_death(a.process.pid);
    assert_eq!(phone.tasks(), "Home");
}

fn a_finished_task_is_reopened_from_the_recent_tasks(phone: &Phone) {
    let task = phone.open(phone.app.intent("A").with_data("note:7")).task.unwrap();
    phone.press(keys::BACK);
    phone.callbacks();
    phone.device.key("APP_SWITCH");
    assert_eq!(phone.tasks(), "Recents | Home");
    assert!(phone
        .device
        .sh("dumpsys activity recents")
        .contains(&format!("Recent #0: TaskRecord{{{task} #{task} A=com.a")));
    phone.manager.start_activity_from_recents(task, None).unwrap();
    let intent = phone.app.wait_for("A", "onCreate").intent.unwrap();
    assert!(intent.has_flags(amsd_app::intent::flags::ACTIVITY_LAUNCHED_FROM_HISTORY));
    phone.settle();
    assert_eq!((intent.data, phone.tasks().as_str()), (Some("note:7".into()), "A | Home"));
}

fn an_activity_starts_several_only_if_needed_and_finishes_its_affinity(phone: &Phone) {
    let [a] = phone.stack_up(["A"]);
    assert_eq!(
        phone.run(&a, Action::StartActivityIfNeeded(phone.app.intent("A"))),
        Outcome::Bool(false)
    );
    phone
        .run(&a, Action::StartActivities(vec![phone.app.intent("Turning"), phone.app.intent("B")]));
    assert!(!phone.callbacks().contains("Turning"));
    assert_eq!(phone.tasks(), "B Turning A | Home");
    phone.run(&phone.app.top("B"), Action::FinishAffinity);
    assert_eq!(phone.tasks(), "Home");
}

fn explain_says_why_without_starting(phone: &Phone) {
    phone.stack_up(["A"]);
    let explained = phone.device.sh("am explain -n com.a/.Task");
    assert!(explained.contains("because it has the activity's taskAffinity"), "{explained}");
    assert_eq!(phone.tasks(), "A | Home");
}

#[test]
fn tasks_are_started_moved_and_reopened() {
    Phone::new().play(&[
        start_and_wait_tells_cold_from_warm_from_hot,
        a_task_is_moved_to_a_stack_and_removed_with_its_process,
        a_finished_task_is_reopened_from_the_recent_tasks,
        an_activity_starts_several_only_if_needed_and_finishes_its_affinity,
        explain_says_why_without_starting,
    ]);
}
