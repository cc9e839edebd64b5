//! The order in which activities are told things. The end-to-end tests check the callbacks that
//! follow.

use amsd_model::intent::flags::*;
use amsd_model::protocol::{keys, Message, StartRequest, RESULT_OK};
use amsd_model::ActivityInfo;

use super::{intent, launcher_intent, plain, Phone};
use crate::testing::SHELL;
use crate::Effect;

fn translucent(activity: &str) -> ActivityInfo {
    ActivityInfo { translucent: true, ..plain(activity) }
}

#[test]
fn the_boot_is_over_when_home_is_resumed() {
    let mut phone = Phone::unbooted([]);
    phone.boot();
    assert_eq!(phone.log(), "Home.launch Home.resume");
    phone.restart_server();
    phone.run();
    assert_eq!(phone.effects.iter().filter(|effect| **effect == Effect::Ready).count(), 1);
    assert_eq!((phone.log().as_str(), phone.tasks().as_str()), ("", "Home"));
}

#[test]
fn one_pauses_before_the_next_is_launched_and_stops_after_it_is_resumed() {
    let mut phone = Phone::new([]);
    phone.stack_up(["A"]);
    phone.go(intent("b/.X", 0));
    assert_eq!(phone.log(), "A.pause X.launch X.resume A.stop");
    phone.press(keys::BACK);
    assert_eq!(phone.log(), "X.key X.pause A.resume X.destroy");
}

#[test]
fn the_process_starts_while_the_previous_activity_pauses() {
    let mut phone = Phone::new([]);
    let home = phone.top();
    phone.hang("amsd.home");
    phone.open(intent("A", 0));
    assert!(phone.core.base.processes.is_attached(phone.process("a").unwrap()));
    assert_eq!((phone.state(home), phone.state(phone.top())), ("PAUSING", "INITIALIZING"));
}

#[test]
fn a_switch_between_living_apps_takes_one_transaction_for_each_step() {
    let mut phone = Phone::new([]);
    phone.stack_up(["A"]);
    phone.open(intent("b/.X", 0));
    phone.effects.clear();
    phone.open(intent("A", 0));
    let is_step = |effect: &&Effect| matches!(effect, Effect::Deliver(_, batch) if batch.items.iter().any(|item| matches!(item, Message::Activity(_))));
    assert_eq!(
        (
            phone.effects.iter().filter(is_step).count(),
            phone.log().ends_with("X.pause A.resume X.stop")
        ),
        (3, true)
    );
}

#[test]
fn an_activity_that_resumes_while_pausing_does_not_wait() {
    let mut phone = Phone::new([ActivityInfo { resume_while_pausing: true, ..plain("b/.X") }]);
    phone.stack_up(["A"]);
    phone.hang("a");
    phone.open(intent("b/.X", 0));
    assert_eq!(phone.log(), "X.launch X.resume");
}

#[test]
fn a_translucent_activity_leaves_the_one_below_paused() {
    let mut phone = Phone::new([translucent("B")]);
    let [a] = phone.stack_up(["A"]);
    let b = phone.go(intent("B", 0)).activity.unwrap();
    assert_eq!(phone.log(), "A.pause B.launch B.resume");
    phone.go(intent("C", 0));
    assert_eq!(phone.log(), "B.pause C.launch C.resume A.stop B.stop");
    phone.press(keys::BACK);
    assert_eq!(
        (phone.log().as_str(), phone.state(a)),
        ("C.key C.pause B.resume A.start C.destroy", "STARTED")
    );
    let app = phone.caller("a");
    phone.act(|core| core.set_translucent(app, b, false));
    assert_eq!(phone.log(), "A.stop");
}

#[test]
fn a_result_waits_until_its_activity_is_resumed() {
    let mut phone = Phone::new([]);
    phone.stack_up(["A"]);
    let b = phone.go_for_result(intent("B", 0), 3).activity.unwrap();
    phone.go(intent("C", 0));
    phone.log();
    phone.finish_with(b, RESULT_OK);
    assert_eq!(phone.log(), "B.destroy");
    phone.press(keys::BACK);
    assert_eq!(phone.log(), "C.key C.pause A.result(3,-1) A.resume C.destroy");
}

#[test]
fn a_live_activity_gets_results_before_intents_and_a_restored_one_after() {
    for (dies, order) in
        [(false, "A.result(3,0) A.newIntent"), (true, "A.restore A.newIntent A.result(3,0)")]
    {
        let mut phone = Phone::new([]);
        phone.stack_up(["A"]);
        phone.go_for_result(intent("b/.X", 0), 3);
        if dies {
            phone.kill_app("a");
        }
        phone.log();
        phone.go(intent("A", ACTIVITY_CLEAR_TOP | ACTIVITY_SINGLE_TOP));
        assert_eq!(phone.log(), format!("X.pause {order} A.resume X.destroy"));
    }
}

#[test]
fn a_no_history_activity_is_finished_once_it_is_covered_but_not_by_sleep() {
    let mut phone = Phone::new([ActivityInfo { no_history: true, ..plain("B") }]);
    phone.stack_up(["A", "B"]);
    phone.press(keys::SLEEP);
    phone.press(keys::WAKEUP);
    assert_eq!(phone.log(), "B.pause B.stop B.resume");
    phone.press(keys::HOME);
    assert_eq!(phone.tasks(), "Home | A");
}

#[test]
fn finish_affinity_ends_at_the_first_activity_of_another_affinity() {
    let mut phone = Phone::new([]);
    let [.., c] = phone.stack_up(["A", "b/.X", "B", "C"]);
    let app = phone.caller("a");
    phone.act(|core| core.finish_affinity(app, c));
    assert_eq!(phone.log(), "C.pause B.destroy X.resume C.destroy");
}

#[test]
fn back_keeps_an_app_that_the_launcher_started_and_finishes_any_other() {
    let mut phone = Phone::new([]);
    let home = phone.top();
    phone.start_from(home, launcher_intent("A"), None);
    phone.press(keys::BACK);
    assert_eq!(phone.tasks(), "Home | A");
    phone.open(launcher_intent("b/.X"));
    phone.press(keys::BACK);
    assert_eq!(phone.tasks(), "Home | A");
}

#[test]
fn quick_presses_of_back_reach_one_activity_each() {
    let mut phone = Phone::new([]);
    phone.stack_up(["A", "b/.X", "B"]);
    for _ in 0..2 {
        phone.call(|core| core.inject_key(SHELL, keys::BACK)).unwrap();
    }
    phone.run();
    assert_eq!(phone.tasks(), "A | Home");
}

#[test]
fn an_activity_that_is_overtaken_before_it_is_launched_is_not_launched() {
    let mut phone = Phone::new([]);
    for activity in ["A", "b/.X"] {
        phone
            .call(|core| core.start_activity(SHELL, StartRequest::new(intent(activity, 0))))
            .unwrap();
    }
    phone.run();
    assert_eq!(phone.log(), "Home.pause X.launch X.resume Home.stop");
    phone.press(keys::BACK);
    assert_eq!(phone.log(), "X.key X.pause A.launch A.resume X.destroy");
}
