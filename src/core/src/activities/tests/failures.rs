//! Apps that die, hang, or answer late, twice or for another.

use std::time::Duration;

use amsd_dump::{Dump, DumpOptions, Section};
use amsd_model::protocol::{keys, LaunchState, RESULT_OK};
use amsd_model::{ActivityInfo, ErrorKind};

use super::{intent, plain, Phone};
use crate::testing::SHELL;
use crate::{Effect, Event};

const SECOND: Duration = Duration::from_secs(1);

#[test]
fn a_killed_caller_is_restored_and_gets_its_result() {
    let mut phone = Phone::new([]);
    let [a] = phone.stack_up(["A"]);
    let x = phone.go_for_result(intent("b/.X", 0), 5).activity.unwrap();
    phone.kill_app("a");
    assert_eq!(phone.state(a), "DESTROYED");
    phone.log();
    phone.finish_with(x, RESULT_OK);
    assert_eq!(phone.log(), "X.pause A.restore A.result(5,-1) A.resume X.destroy");
}

#[test]
fn a_task_outlives_its_process_with_the_activities_that_saved_state() {
    let mut phone = Phone::new([]);
    phone.stack_up(["A"]);
    phone.go_for_result(intent("B", 0), 5);
    phone.log();
    phone.kill_app("a");
    assert_eq!(
        (phone.tasks().as_str(), phone.log().as_str()),
        ("A | Home", "A.restore A.result(5,0) A.resume")
    );
    phone.kill_app("a");
    assert_eq!(phone.tasks(), "Home");
}

#[test]
fn an_activity_that_needs_no_state_comes_back_after_a_kill_but_not_after_a_crash() {
    let mut phone = Phone::new([ActivityInfo { state_not_needed: true, ..plain("A") }]);
    phone.stack_up(["A"]);
    phone.kill_app("a");
    assert_eq!(phone.log(), "A.launch A.resume");
    let process = phone.process("a").unwrap();
    phone.crash(process, "boom");
    phone.kill(process);
    phone.run();
    assert_eq!(phone.tasks(), "Home");
}

#[test]
fn a_dead_activity_beneath_a_translucent_one_is_restored_and_paused() {
    let mut phone = Phone::new([ActivityInfo { translucent: true, ..plain("b/.X") }]);
    phone.stack_up(["A", "b/.X"]);
    phone.press(keys::HOME);
    phone.kill_app("a");
    phone.log();
    phone.open(intent("A", 0));
    assert_eq!(phone.log(), "Home.pause X.resume Home.stop A.restore A.pause");
}

#[test]
fn a_start_that_races_with_a_kill_is_tried_again_in_a_new_process() {
    let mut phone = Phone::new([]);
    phone.stack_up(["A"]);
    phone.press(keys::HOME);
    phone.hang("a");
    phone.begin_waiting(intent("B", 0));
    phone.run();
    phone.kill_app("a");
    let result = phone.wait_result();
    assert_eq!((result.launch_state, result.failure), (LaunchState::Cold, None));
}

#[test]
fn a_process_that_cannot_start_fails_the_wait_with_the_cause() {
    let mut phone = Phone::new([]);
    phone.begin_waiting(intent("A", 0));
    let process = phone.core.activities.host_of(phone.top()).unwrap();
    phone.event(Event::SpawnFailed(process, "no such library".into()));
    assert!(phone.wait_result().failure.unwrap().contains("no such library"));
    assert_eq!((phone.tasks().as_str(), phone.log().as_str()), ("Home", "Home.pause Home.resume"));
}

#[test]
fn a_process_that_never_attaches_is_given_up() {
    let mut phone = Phone::new([]);
    phone.begin_waiting(intent("A", 0));
    phone.fork();
    phone.hang("a");
    phone.advance(11 * SECOND);
    assert!(phone.wait_result().failure.unwrap().contains("attach"));
    assert_eq!(phone.state(phone.top()), "RESUMED");
}

#[test]
fn a_hung_app_holds_up_the_next_only_for_the_pause_timeout() {
    let mut phone = Phone::new([]);
    let [a] = phone.stack_up(["A"]);
    phone.hang("a");
    phone.open(intent("b/.X", 0));
    phone.advance(Duration::from_millis(499));
    assert_eq!(phone.log(), "");
    phone.advance(Duration::from_millis(2));
    assert_eq!((phone.log().as_str(), phone.state(a)), ("X.launch X.resume", "STOPPING"));
    phone.advance(11 * SECOND);
    assert_eq!(phone.state(a), "STOPPED");

    // Its late state still counts.
    phone.hung.clear();
    phone.run();
    phone.kill_app("a");
    assert_eq!(phone.state(a), "DESTROYED");
}

#[test]
fn an_activity_that_does_not_confirm_its_end_is_dropped() {
    let mut phone = Phone::new([]);
    let [a, _] = phone.stack_up(["A", "b/.X"]);
    phone.hang("a");
    phone.finish(a);
    assert_eq!(phone.state(a), "DESTROYING");
    phone.advance(10 * SECOND);
    assert_eq!(phone.tasks(), "X | Home");
}

#[test]
fn a_wait_for_an_activity_that_never_resumes_times_out() {
    let mut phone = Phone::new([]);
    phone.stack_up(["A"]);
    phone.press(keys::HOME);
    phone.hang("a");
    phone.begin_waiting(intent("A", 0));
    phone.advance(11 * SECOND);
    assert!(phone.wait_result().timed_out);
    assert!(phone.core.activities.is_idle());
}

#[test]
fn an_app_that_does_not_handle_a_key_is_not_responding() {
    let mut phone = Phone::new([]);
    phone.stack_up(["b/.X", "A"]);
    phone.hang("a");
    phone.press(keys::BACK);
    phone.press(keys::BACK);
    phone.advance(4 * SECOND);
    assert!(phone.process("a").is_some());
    phone.advance(SECOND);
    assert_eq!((phone.process("a"), phone.tasks().as_str()), (None, "X | Home"));
}

#[test]
fn a_report_must_be_the_callers_own_and_asked_for() {
    let mut phone = Phone::new([]);
    let [a, _] = phone.stack_up(["A", "b/.X"]);
    let (owner, stranger) = (phone.caller("a"), phone.caller("b"));
    let forged = phone.call(|core| core.activity_paused(stranger, a, 1)).unwrap_err();
    let unasked = phone.call(|core| core.activity_destroyed(owner, a, 99)).unwrap_err();
    assert_eq!((forged.kind, unasked.kind), (ErrorKind::Security, ErrorKind::IllegalArgument));
    phone.act(|core| core.activity_resumed(owner, a, 1));
    assert!(phone.core.activities.supervisor.tree[a].saved_state.is_some());
    assert_eq!(phone.state(a), "STOPPED");
}

#[test]
fn stopping_a_package_ends_its_activities_and_no_others() {
    let mut phone = Phone::new([]);
    phone.stack_up(["A"]);
    phone.go_for_result(intent("b/.X", 0), 5);
    phone.log();
    phone.stop_package("b");
    phone.run();
    assert_eq!(phone.log(), "A.result(5,0) A.resume");
}

#[test]
fn home_comes_back_at_once_and_then_ever_more_slowly() {
    let mut phone = Phone::new([]);
    phone.kill_app("amsd.home");
    assert_eq!(phone.log(), "Home.launch Home.resume");
    phone.effects.clear();
    for _ in 0..600 {
        if let Some(home) = phone.process("amsd.home") {
            phone.kill(home);
        }
        phone.advance(Duration::from_millis(100));
    }
    let spawns = phone.effects.iter().filter(|effect| matches!(effect, Effect::Spawn(_))).count();
    assert!((5..10).contains(&spawns), "{spawns} starts in a minute");
    phone.advance(30 * SECOND);
    assert_eq!(phone.state(phone.top()), "RESUMED");
}

#[test]
fn home_is_missing_from_its_failure_until_it_resumes_again() {
    let is_missing = |phone: &Phone| {
        let dump = phone.core.dump(SHELL, Section::Activities, &DumpOptions::default());
        matches!(dump.unwrap(), Dump::Activities(dump) if dump.home_missing)
    };
    let mut phone = Phone::new([]);
    phone.kill_app("amsd.home");
    assert!(!is_missing(&phone));
    phone.kill_app("amsd.home");
    assert!(is_missing(&phone));
    phone.advance(SECOND);
    assert!(!is_missing(&phone));

    // Behind an app, a home without a process is in order.
    phone.stack_up(["A"]);
    phone.kill_app("amsd.home");
    assert!(!is_missing(&phone));
}

#[test]
fn a_home_that_was_stopped_in_the_background_is_still_what_back_returns_to() {
    let mut phone = Phone::new([]);
    let [x] = phone.stack_up(["b/.X"]);
    phone.open(intent("A", 0));
    let task = phone.task_of(x);
    phone.act(|core| core.move_task_to_back(SHELL, task));
    phone.stop_package("amsd.home");
    phone.press(keys::BACK);
    assert_eq!(phone.tasks(), "Home | X");
}
