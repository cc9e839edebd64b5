//! The rules of launching that the recorded cases do not reach.

use amsd_model::intent::flags::*;
use amsd_model::protocol::{
    keys, ActivityMessage, LaunchState, Message, StartCode, StartRequest, RESULT_OK,
};
use amsd_model::{ActivityInfo, ErrorKind, Intent, IntentFilter, LaunchMode};

use super::{intent, launcher_intent, name, plain, Phone};
use crate::testing::SHELL;

fn with_mode(activity: &str, launch_mode: LaunchMode) -> ActivityInfo {
    ActivityInfo { launch_mode, ..plain(activity) }
}

#[test]
fn a_launcher_intent_that_differs_from_the_tasks_own_adds_a_second_root() {
    let mut phone = Phone::new([]);
    phone.open(Intent::new("android.intent.action.MAIN").with_component(name("A")));
    phone.press(keys::HOME);
    assert_eq!(phone.open(launcher_intent("A")).code, StartCode::Success);
    assert_eq!(phone.tasks(), "A A | Home");
}

#[test]
fn an_equal_intent_only_brings_the_task_forward_even_if_it_named_the_package() {
    let mut phone = Phone::new([]);
    phone.open(launcher_intent("A").with_package("a"));
    phone.go(intent("B", 0));
    phone.press(keys::HOME);
    assert_eq!(phone.open(launcher_intent("A")).code, StartCode::TaskToFront);
    assert_eq!(phone.open(launcher_intent("A")).code, StartCode::DeliveredToTop);
    assert_eq!(phone.tasks(), "B A | Home");
}

#[test]
fn a_component_that_is_not_the_root_piles_up_unless_the_task_is_reset() {
    let mut phone = Phone::new([]);
    phone.stack_up(["A"]);
    phone.open(intent("B", ACTIVITY_NEW_TASK));
    phone.open(intent("B", ACTIVITY_NEW_TASK));
    phone.press(keys::HOME);
    assert_eq!(phone.open(launcher_intent("B")).code, StartCode::TaskToFront);
    assert_eq!(phone.tasks(), "B B A | Home");
}

#[test]
fn back_from_a_screen_that_a_single_instance_opened_leads_home_after_a_visit_there() {
    let mut phone = Phone::new([with_mode("A", LaunchMode::SingleInstance)]);
    let [_, settings] = phone.stack_up(["A", "B"]);
    let task = phone.task_of(settings);
    phone.press(keys::HOME);
    phone.act(|core| core.start_activity_from_recents(SHELL, task, None));
    phone.press(keys::BACK);
    assert_eq!(phone.tasks(), "Home | A");
}

#[test]
fn a_single_task_activity_joins_a_running_task_of_its_affinity() {
    let mut phone = Phone::new([with_mode("B", LaunchMode::SingleTask)]);
    phone.stack_up(["A", "B", "C"]);
    assert_eq!(phone.tasks(), "C B A | Home");
    assert_eq!(phone.go(intent("B", 0)).code, StartCode::DeliveredToTop);
    assert_eq!(phone.log(), "C.pause B.newIntent B.resume C.destroy");
}

#[test]
fn two_uids_never_share_an_affinity_and_an_empty_one_is_shared_with_nobody() {
    let homeless = |activity| ActivityInfo { task_affinity: None, ..plain(activity) };
    let mut phone = Phone::new([
        ActivityInfo { task_affinity: Some("a".into()), ..plain("b/.X") },
        homeless("B"),
        homeless("C"),
    ]);
    for activity in ["A", "b/.X", "B", "C"] {
        phone.open(intent(activity, 0));
    }
    assert_eq!(phone.tasks(), "C | B | X | A | Home");
}

#[test]
fn a_mail_screen_opened_from_a_social_app_moves_to_the_mail_apps_task_when_that_is_launched() {
    let mut phone = Phone::new([ActivityInfo { allow_task_reparenting: true, ..plain("B") }]);
    let [_, mail] = phone.stack_up(["b/.X", "B"]);
    phone.press(keys::HOME);
    phone.open(launcher_intent("A"));
    assert_eq!((phone.tasks().as_str(), phone.top()), ("B A | Home | X", mail));
    phone.log();
    phone.press(keys::BACK);
    assert_eq!(phone.log(), "B.key B.pause A.launch A.resume B.destroy");
}

#[test]
fn a_reset_finishes_what_the_manifest_and_the_flags_say() {
    let cases = [
        (plain("A"), plain("B"), 0, "C B A"),
        (ActivityInfo { clear_task_on_launch: true, ..plain("A") }, plain("B"), 0, "A"),
        (plain("A"), ActivityInfo { finish_on_task_launch: true, ..plain("B") }, 0, "C A"),
        // Started for a result, the flag makes no document and only marks the place.
        (plain("A"), plain("B"), ACTIVITY_CLEAR_WHEN_TASK_RESET, "A"),
    ];
    for (root, middle, flags, left) in cases {
        let mut phone = Phone::new([root, middle]);
        phone.open(launcher_intent("A"));
        phone.start_from(phone.top(), intent("B", flags), (flags != 0).then_some(1));
        phone.go(intent("C", 0));
        phone.press(keys::HOME);
        phone.open(launcher_intent("A"));
        assert_eq!(phone.tasks(), format!("{left} | Home"));
    }
}

#[test]
fn an_alias_and_its_target_are_the_same_activity() {
    let alias = ActivityInfo { target_activity: Some(name("A")), ..plain("Alias") };
    let mut phone = Phone::new([alias]);
    let [root, _] = phone.stack_up(["Alias", "B"]);
    assert_eq!(phone.open(intent("A", 0)).code, StartCode::DeliveredToTop);
    phone.go(intent("A", ACTIVITY_CLEAR_TOP | ACTIVITY_SINGLE_TOP));
    assert_eq!((phone.tasks().as_str(), phone.top()), ("A | Home", root));
}

#[test]
fn an_activity_runs_in_the_process_that_it_names() {
    let mut remote = plain("B");
    remote.process = "a:remote".into();
    let mut phone = Phone::new([remote]);
    let [a, b] = phone.stack_up(["A", "B"]);
    assert_eq!((phone.owner(a), phone.owner(b)), (phone.caller("a"), phone.caller("a:remote")));
}

#[test]
fn a_task_on_home_returns_there() {
    let mut phone = Phone::new([]);
    phone.stack_up(["A"]);
    phone.go(intent("b/.X", ACTIVITY_NEW_TASK | ACTIVITY_TASK_ON_HOME));
    assert_eq!(phone.tasks(), "X | Home | A");
}

#[test]
fn with_previous_is_top_the_source_does_not_count_for_single_top() {
    let mut phone = Phone::new([]);
    phone.stack_up(["A"]);
    assert_eq!(phone.go(intent("B", 0)).code, StartCode::Success);
    assert_eq!(phone.go(intent("B", ACTIVITY_SINGLE_TOP)).code, StartCode::DeliveredToTop);
    assert_eq!(
        phone.go(intent("B", ACTIVITY_SINGLE_TOP | ACTIVITY_PREVIOUS_IS_TOP)).code,
        StartCode::Success
    );
}

#[test]
fn the_system_marks_an_intent_that_brought_its_task_forward() {
    let mut phone = Phone::new([]);
    let [first] = phone.stack_up(["A"]);
    phone.press(keys::HOME);
    let second = phone.open(intent("B", 0)).activity.unwrap();
    let marked = [first, second]
        .map(|id| phone.core.activities.supervisor.tree[id].has_flags(ACTIVITY_BROUGHT_TO_FRONT));
    assert_eq!(marked, [false, true]);
}

#[test]
fn only_a_start_by_the_user_gives_the_leave_hint() {
    for (flags, hint) in [(0, true), (ACTIVITY_NO_USER_ACTION, false)] {
        let mut phone = Phone::new([]);
        phone.stack_up(["A"]);
        phone.handled.clear();
        phone.go(intent("B", flags));
        let Message::Activity(ActivityMessage::Pause { user_leaving, .. }) = phone.handled[0].1
        else {
            panic!()
        };
        assert_eq!(user_leaving, hint);
    }
}

#[test]
fn a_start_for_a_result_with_new_task_is_canceled_at_once_and_goes_ahead() {
    let mut phone = Phone::new([]);
    phone.stack_up(["A"]);
    phone.go_for_result(intent("B", ACTIVITY_NEW_TASK), 7);
    assert_eq!(phone.log(), "A.result(7,0) A.resume A.pause B.launch B.resume A.stop");
    phone.finish_with(phone.top(), RESULT_OK);
    assert_eq!(phone.log(), "B.pause A.resume B.destroy");
}

#[test]
fn a_forwarded_result_skips_the_activity_that_forwarded_it() {
    let mut phone = Phone::new([]);
    phone.stack_up(["A"]);
    let b = phone.go_for_result(intent("B", 0), 7).activity.unwrap();
    let conflict = phone.go_for_result(intent("C", ACTIVITY_FORWARD_RESULT), 8);
    assert_eq!(conflict.code, StartCode::ForwardAndRequestConflict);
    let c = phone.go(intent("C", ACTIVITY_FORWARD_RESULT)).activity.unwrap();
    let callers = [b, c].map(|id| phone.core.get_calling_activity(phone.owner(id), id).unwrap());
    assert_eq!(callers, [None, Some(name("A"))]);
    phone.finish(b);
    phone.log();
    phone.finish_with(c, RESULT_OK);
    assert_eq!(phone.log(), "C.pause A.result(7,-1) A.resume C.destroy");
}

#[test]
fn a_start_that_is_not_needed_returns_to_the_caller() {
    let mut phone = Phone::new([with_mode("A", LaunchMode::SingleTop)]);
    let [source] = phone.stack_up(["A"]);
    for (target, code) in [("A", StartCode::ReturnIntentToCaller), ("B", StartCode::Success)] {
        assert_eq!(phone.log(), "");
        let request = StartRequest {
            source: Some(source),
            only_if_needed: true,
            ..StartRequest::new(intent(target, 0))
        };
        assert_eq!(phone.act(|core| core.start_activity(SHELL, request)).code, code);
    }
}

#[test]
fn of_several_starts_only_the_last_is_launched_and_none_if_one_is_unknown() {
    let mut phone = Phone::new([]);
    let requests = |names: [&str; 3]| names.map(|name| StartRequest::new(intent(name, 0))).to_vec();
    let refused = phone.act(|core| core.start_activities(SHELL, requests(["A", "B", "Gone"])));
    assert_eq!((refused.code, phone.tasks().as_str()), (StartCode::ClassNotFound, "Home"));
    phone.act(|core| core.start_activities(SHELL, requests(["A", "B", "C"])));
    assert_eq!(phone.log(), "Home.pause C.launch C.resume Home.stop");
    assert_eq!(phone.tasks(), "C B A | Home");
}

#[test]
fn an_app_cannot_chain_starts_through_another_apps_activity() {
    let mut phone = Phone::new([plain("c/.Y")]);
    let [source] = phone.stack_up(["A"]);
    let requests = ["b/.X", "c/.Y"]
        .map(|name| StartRequest { source: Some(source), ..StartRequest::new(intent(name, 0)) });
    let app = phone.caller("a");
    phone.act(|core| core.start_activities(app, requests.to_vec()));
    assert_eq!(phone.tasks(), "Y | X A | Home");
}

#[test]
fn an_implicit_start_names_the_candidates_when_several_match_equally() {
    let viewer = |activity| {
        let mut info = plain(activity);
        info.filters
            .push(IntentFilter::new("VIEW").with_category("android.intent.category.DEFAULT"));
        info
    };
    let mut phone = Phone::new([viewer("A"), viewer("b/.X")]);
    let tie = phone.open(Intent::new("VIEW"));
    assert_eq!(
        (tie.code, tie.candidates),
        (StartCode::IntentNotResolved, vec![name("A"), name("b/.X")])
    );
    assert_eq!(phone.open(Intent::new("EDIT")), StartCode::IntentNotResolved.into());
    phone.open(Intent::new("VIEW").with_package("b"));
    assert_eq!(phone.tasks(), "X | Home");
}

#[test]
fn a_start_from_an_activity_has_that_activitys_rights_and_no_more() {
    let mut phone = Phone::new([ActivityInfo::new(name("B"))]);
    let [a, x] = phone.stack_up(["A", "b/.X"]);
    let from = |source| StartRequest { source: Some(source), ..StartRequest::new(intent("B", 0)) };
    let stranger = phone.caller("b");
    for (caller, source) in [(SHELL, x), (stranger, x), (stranger, a)] {
        let refusal = phone.call(|core| core.start_activity(caller, from(source))).unwrap_err();
        assert_eq!(refusal.kind, ErrorKind::Security);
    }
    phone.act(|core| core.start_activity(SHELL, from(a)));
    assert_eq!(phone.tasks(), "B X A | Home");
}

#[test]
fn a_wait_says_how_much_had_to_be_done() {
    let mut phone = Phone::new([]);
    let steps = [
        ("A", LaunchState::Cold, "A"),
        ("B", LaunchState::Warm, "B"),
        ("b/.X", LaunchState::Cold, "b/.X"),
        ("A", LaunchState::Hot, "B"),
        ("A", LaunchState::Unknown, "B"),
    ];
    for (target, state, shown) in steps {
        phone.begin_waiting(intent(target, 0));
        let result = phone.wait_result();
        assert_eq!((result.launch_state, result.component), (state, name(shown)));
        assert_eq!(result.total_time.unwrap().is_zero(), state == LaunchState::Unknown);
    }
}

#[test]
fn a_wait_follows_an_activity_that_hands_on_before_it_is_up() {
    let mut phone = Phone::new([]);
    phone.stack_up(["A"]);
    phone.begin_waiting(intent("B", 0));
    let request =
        StartRequest { source: Some(phone.top()), ..StartRequest::new(intent("b/.X", 0)) };
    phone.call(|core| core.start_activity(SHELL, request)).unwrap();
    let result = phone.wait_result();
    assert_eq!((result.launch_state, result.component), (LaunchState::Cold, name("b/.X")));
}
