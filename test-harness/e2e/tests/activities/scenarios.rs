//! Situations that app developers have reported, and apps that fail.

use std::time::Duration;

use amsd_app::intent::flags::{ACTIVITY_NEW_TASK, ACTIVITY_RESET_TASK_IF_NEEDED};
use amsd_app::{keys, Bundle, ErrorKind, Intent, StartCode, RESULT_CANCELED, RESULT_OK};
use amsd_e2e::puppet::Action;

use crate::Phone;

impl Phone {
    fn tap(&self, class: &str) -> StartCode {
        let intent = Intent::launcher().with_component(self.app.component(class));
        self.open(intent.with_flags(ACTIVITY_NEW_TASK | ACTIVITY_RESET_TASK_IF_NEEDED)).code
    }
}

fn the_launcher_adds_a_second_root_only_if_its_intent_differs_from_the_tasks(phone: &Phone) {
    for (first, tasks) in [("com.a/.A", "A | Home"), ("-n com.a/.A", "A A | Home")] {
        phone.device.sh(&format!("am force-stop com.a && am start -W {first}"));
        phone.press(keys::HOME);
        phone.tap("A");
        assert_eq!(phone.tasks(), tasks);
    }
}

fn a_component_that_is_not_the_root_piles_up_unless_the_task_is_reset(phone: &Phone) {
    phone.stack_up(["A"]);
    for _ in 0..2 {
        phone.open(phone.app.intent("B").with_flags(ACTIVITY_NEW_TASK));
        phone.press(keys::HOME);
    }
    assert_eq!((phone.tap("B"), phone.tasks().as_str()), (StartCode::TaskToFront, "B B A | Home"));
}

fn back_from_a_screen_that_a_single_instance_opened_leads_home_after_a_visit_there(phone: &Phone) {
    phone.stack_up(["Alone", "B"]);
    let settings = phone.device.tasks()[0].id;
    phone.press(keys::HOME);
    phone.manager.start_activity_from_recents(settings.into(), None).unwrap();
    phone.press(keys::BACK);
    assert_eq!(phone.tasks(), "Home | Alone");
}

fn a_single_task_activity_joins_a_running_task_of_its_affinity(phone: &Phone) {
    phone.stack_up(["A", "Task"]);
    assert_eq!(phone.tasks(), "Task A | Home");
}

fn a_start_for_a_result_with_new_task_is_canceled_at_once_and_goes_ahead(phone: &Phone) {
    let [a] = phone.stack_up(["A"]);
    phone.run(
        &a,
        Action::StartActivityForResult(phone.app.intent("B").with_flags(ACTIVITY_NEW_TASK), 7),
    );
    assert_eq!(
        phone.app.wait_for("A", "onActivityResult").args,
        Bundle::new().with("request", 7).with("code", RESULT_CANCELED)
    );
    let callbacks = phone.callbacks();
    assert!(
        callbacks.find("A.ActivityResult").unwrap() < callbacks.find("B.Create").unwrap(),
        "{callbacks}"
    );
}

fn a_killed_caller_is_recreated_in_a_new_process_and_gets_its_result(phone: &Phone) {
    let [a] = phone.stack_up(["A"]);
    phone.run(&a, Action::StartActivityForResult(phone.app.intent("Remote"), 7));
    phone.kill(&a);
    let callee = phone.app.top("Remote");
    callee.run(Action::SetResult(RESULT_OK, None));
    callee.run(Action::Finish);
    let result = phone.app.wait_for("A", "onActivityResult");
    assert_eq!(result.args, Bundle::new().with("request", 7).with("code", RESULT_OK));
    assert_ne!(result.pid, a.process.pid);
}

fn a_task_outlives_an_app_that_ends_itself_from_its_second_screen(phone: &Phone) {
    let [_, b] = phone.stack_up(["A", "B"]);
    b.run(Action::Exit(0));
    assert!(phone.app.wait_for("A", "onCreate").state.is_some());
    phone.settle();
    assert_eq!(phone.tasks(), "A | Home");
}

fn an_intent_or_a_state_that_is_too_large_is_named_and_harms_nobody(phone: &Phone) {
    let [a] = phone.stack_up(["A"]);
    let photo = |bytes: usize| Bundle::new().with("photo", "x".repeat(bytes / 2));
    let large = Intent { extras: photo(534_000), ..phone.app.intent("B") };
    let size = large.wire_size().to_string();
    let refusal = a.try_run(Action::StartActivity(large)).unwrap_err();
    assert_eq!(refusal.kind, ErrorKind::TooLarge);
    assert!(
        [&size, "500000", "photo"].iter().all(|part| refusal.message.contains(part)),
        "{refusal}"
    );

    a.run(Action::Save(photo(870_000)));
    phone.press(keys::HOME);
    let warning = phone.device.wait_for_log("ActivityManager", "saved state");
    assert!(["870", "500000", "photo"].iter().all(|part| warning.contains(part)), "{warning}");
    phone.open(phone.app.intent("A"));
    assert_eq!(
        (phone.device.top().state.as_str(), phone.app.top("A").process.pid),
        ("RESUMED", a.process.pid)
    );
}

fn the_largest_intent_and_state_together_reach_a_restored_activity(phone: &Phone) {
    let photo = Bundle::new().with("photo", "x".repeat(249_000));
    assert!(photo.wire_size() > 498_000);
    phone.open(Intent { extras: photo.clone(), ..phone.app.intent("A") });
    let a = phone.app.top("A");
    a.run(Action::Save(photo.clone()));
    phone.press(keys::HOME);
    phone.kill(&a);
    phone.callbacks();
    phone.device.start("com.a/.A");
    assert_eq!(phone.device.top().state, "RESUMED");
    assert_eq!(phone.app.wait_for("A", "onRestoreInstanceState").state, Some(photo));
}

fn the_top_dump_says_when_the_app_does_not_answer(phone: &Phone) {
    let [a] = phone.stack_up(["A"]);
    let title = format!("ACTIVITY com.a/.A {} pid={}", phone.device.top().id, a.process.pid);
    let answered = phone.device.sh("dumpsys activity top");
    assert!(answered.contains(&title) && answered.contains("| stage=Resumed"), "{answered}");
    a.run(Action::Hang);
    let silent = phone.device.sh("dumpsys activity top");
    assert!(silent.contains(&title) && silent.contains("The app did not answer."), "{silent}");
    a.process.run(Action::Release);
}

fn an_app_that_dies_in_create_is_named_and_the_last_one_is_resumed(phone: &Phone) {
    phone.app.once("A", "onCreate", [Action::Panic("no database".into())]);
    let report = phone.device.fails("am start -W -n com.a/.A");
    assert!(
        report.contains("Error: Activity not started") && report.contains("no database"),
        "{report}"
    );
    phone.settle();
    assert_eq!((phone.tasks().as_str(), phone.device.top().state.as_str()), ("Home", "RESUMED"));
}

#[test]
fn an_app_that_hangs_on_a_key_is_reported_and_ended() {
    let phone = Phone::new();
    let [a] = phone.stack_up(["A"]);
    phone.device.set_timeout("timeout.input", Duration::from_millis(300));
    a.run(Action::Hang);
    phone.press(keys::BACK);
    phone.app.wait_for_death(a.process.pid);
    assert!(phone.device.sh("dumpsys activity lastanr").contains("Input dispatching timed out"));
    assert_eq!(phone.tasks(), "Home");
}

#[test]
fn home_works_over_an_app_that_hangs() {
    let phone = Phone::new();
    let [a] = phone.stack_up(["A"]);
    phone.device.set_timeout("timeout.pause", Duration::from_millis(100));
    phone.device.set_timeout("timeout.stop", Duration::from_millis(100));
    a.run(Action::Hang);
    phone.press(keys::HOME);
    assert_eq!(
        (phone.tasks().as_str(), phone.device.top().state.as_str()),
        ("Home | A", "RESUMED")
    );
    a.process.run(Action::Release);
    phone.open(phone.app.intent("A"));
    assert_eq!(
        phone.callbacks(),
        "A.top- A.Pause A.Stop A.SaveInstanceState A.Restart A.Start A.Resume A.top+"
    );
}

#[test]
fn every_situation_ends_as_on_android() {
    Phone::new().play(&[
        the_launcher_adds_a_second_root_only_if_its_intent_differs_from_the_tasks,
        a_component_that_is_not_the_root_piles_up_unless_the_task_is_reset,
        back_from_a_screen_that_a_single_instance_opened_leads_home_after_a_visit_there,
        a_single_task_activity_joins_a_running_task_of_its_affinity,
        a_start_for_a_result_with_new_task_is_canceled_at_once_and_goes_ahead,
        a_killed_caller_is_recreated_in_a_new_process_and_gets_its_result,
        a_task_outlives_an_app_that_ends_itself_from_its_second_screen,
        an_intent_or_a_state_that_is_too_large_is_named_and_harms_nobody,
        the_largest_intent_and_state_together_reach_a_restored_activity,
        the_top_dump_says_when_the_app_does_not_answer,
        an_app_that_dies_in_create_is_named_and_the_last_one_is_resumed,
    ]);
}
