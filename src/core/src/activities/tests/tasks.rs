//! Arranging tasks and stacks, and the recent tasks.

use amsd_model::intent::flags::*;
use amsd_model::protocol::{keys, StartCode, HOME_STACK};
use amsd_model::{ActivityInfo, ErrorKind, TaskId};

use super::{intent, plain, Phone};
use crate::testing::SHELL;

impl Phone {
    /// Opens each activity in a task of its own.
    fn open_tasks<const N: usize>(&mut self, activities: [&str; N]) -> [TaskId; N] {
        activities.map(|activity| self.open(intent(activity, ACTIVITY_MULTIPLE_TASK)).task.unwrap())
    }

    fn recents(&self) -> Vec<TaskId> {
        self.core.get_recent_tasks(SHELL, 100, false).unwrap().iter().map(|task| task.id).collect()
    }
}

#[test]
fn tasks_move_to_the_front_to_the_back_and_backwards() {
    let mut phone = Phone::new([]);
    let [a, b, c] = phone.open_tasks(["A", "B", "C"]);
    phone.act(|core| core.move_task_backwards(SHELL, c));
    assert_eq!(phone.tasks(), "B | C | A | Home");
    phone.act(|core| core.move_task_to_back(SHELL, b));
    assert_eq!(phone.tasks(), "C | A | Home | B");
    phone.act(|core| core.move_task_to_front(SHELL, b, false));
    assert_eq!(phone.tasks(), "B | C | A | Home");
    phone.act(|core| core.move_task_to_front(SHELL, a, true));
    assert_eq!((phone.tasks().as_str(), phone.state(phone.top())), ("A | Home | B | C", "RESUMED"));
}

#[test]
fn only_the_root_sends_its_task_back_unless_it_says_otherwise() {
    let mut phone = Phone::new([]);
    let [_, b] = phone.stack_up(["A", "B"]);
    let app = phone.caller("a");
    assert!(!phone.act(|core| core.move_activity_task_to_back(app, b, false)));
    assert!(phone.act(|core| core.move_activity_task_to_back(app, b, true)));
    assert_eq!(phone.tasks(), "Home | B A");
}

#[test]
fn a_created_stack_moves_as_one_and_takes_new_tasks_while_it_is_focused() {
    let mut phone = Phone::new([]);
    let [a, _] = phone.open_tasks(["A", "B"]);
    let stack = phone.act(|core| core.create_stack(SHELL));
    phone.act(|core| core.move_task_to_stack(SHELL, a, stack, false));
    assert_eq!(phone.tasks(), "B | Home | A");
    phone.act(|core| core.set_focused_stack(SHELL, stack));
    let [c] = phone.open_tasks(["C"]);
    phone.press(keys::HOME);
    assert!(phone.dump("a").contains(&format!("mFocusedStack=0 mLastFocusedStack={stack}")));
    phone.act(|core| core.move_task_to_front(SHELL, a, false));
    assert_eq!(phone.tasks(), "A | C | Home | B");
    let front = phone.core.get_stacks(SHELL).unwrap().remove(0);
    assert_eq!((front.id, front.focused, front.tasks[1].id), (stack, true, c));
    phone.act(|core| core.remove_stack(SHELL, stack));
    assert_eq!(
        (phone.tasks().as_str(), phone.core.get_stacks(SHELL).unwrap().len()),
        ("Home | B", 2)
    );
}

#[test]
fn the_home_stack_is_kept_apart() {
    let mut phone = Phone::new([]);
    let home = phone.task_of(phone.top());
    let [a] = phone.open_tasks(["A"]);
    let stack = phone.act(|core| core.create_stack(SHELL));
    for refused in [
        phone.call(|core| core.move_task_to_stack(SHELL, a, HOME_STACK, true)),
        phone.call(|core| core.move_task_to_stack(SHELL, home, stack, true)),
        phone.call(|core| core.remove_stack(SHELL, HOME_STACK)),
    ] {
        assert_eq!(refused.unwrap_err().kind, ErrorKind::IllegalArgument);
    }
}

#[test]
fn removing_part_of_a_task_and_then_all_of_it() {
    let mut phone = Phone::new([]);
    let [a, ..] = phone.stack_up(["A", "B", "C"]);
    let task = phone.task_of(a);
    assert!(!phone.act(|core| core.remove_sub_task(SHELL, task, 3)));
    assert!(phone.act(|core| core.remove_sub_task(SHELL, task, 1)));
    assert_eq!(phone.tasks(), "A | Home");
    assert!(phone.act(|core| core.remove_task(SHELL, task)));
    assert_eq!(
        (phone.tasks().as_str(), phone.recents(), phone.process("a")),
        ("Home", vec![], None)
    );
    assert!(!phone.act(|core| core.remove_task(SHELL, task)));
}

#[test]
fn an_app_sees_and_removes_only_its_own_tasks() {
    let mut phone = Phone::new([]);
    let home = phone.task_of(phone.top());
    let [a, x] = phone.open_tasks(["A", "b/.X"]);
    let app = phone.caller("a");
    assert_eq!(
        Vec::from_iter(phone.core.get_tasks(app, 9).unwrap().iter().map(|task| task.id)),
        [a, home]
    );
    assert_eq!(phone.core.get_recent_tasks(app, 9, true).unwrap().len(), 1);
    assert_eq!(phone.call(|core| core.remove_task(app, x)).unwrap_err().kind, ErrorKind::Security);
    assert!(phone.act(|core| core.remove_task(app, a)));
}

#[test]
fn a_finished_task_is_reopened_from_the_recent_tasks_under_its_id() {
    let mut phone = Phone::new([]);
    let task = phone.open(intent("A", 0).with_data("note:1")).task.unwrap();
    phone.press(keys::BACK);
    let reopened = phone.act(|core| core.start_activity_from_recents(SHELL, task, None));
    assert_eq!((reopened.code, reopened.task), (StartCode::Success, Some(task)));
    let root = &phone.core.activities.supervisor.tree[phone.top()];
    assert!(root.has_flags(ACTIVITY_LAUNCHED_FROM_HISTORY));
    assert_eq!(root.intent.value.data, Some("note:1".into()));
}

#[test]
fn the_flags_and_the_manifest_say_which_tasks_are_listed_and_for_how_long() {
    let cases = [
        (plain("A"), 0, true, true),
        (plain("A"), ACTIVITY_EXCLUDE_FROM_RECENTS, false, false),
        (ActivityInfo { exclude_from_recents: true, ..plain("A") }, 0, false, false),
        (ActivityInfo { auto_remove_from_recents: true, ..plain("A") }, 0, true, false),
        (plain("A"), ACTIVITY_NEW_DOCUMENT, true, false),
        (plain("A"), ACTIVITY_NEW_DOCUMENT | ACTIVITY_RETAIN_IN_RECENTS, true, true),
    ];
    for (info, flags, while_running, afterwards) in cases {
        let mut phone = Phone::new([info]);
        phone.open(intent("A", flags));
        assert_eq!(phone.recents().len(), usize::from(while_running), "{flags:#x}");
        phone.press(keys::BACK);
        assert_eq!(phone.recents().len(), usize::from(afterwards), "{flags:#x}");
    }
}

#[test]
fn a_new_task_takes_the_place_of_an_old_one_of_its_affinity_and_the_list_is_bounded() {
    let mut phone = Phone::new([]);
    phone.tune("limit.recents", "3");
    phone.open(intent("A", 0));
    phone.press(keys::BACK);
    let again = phone.open(intent("B", 0)).task.unwrap();
    assert_eq!(phone.recents(), [again]);
    let [x, y, z] = phone.open_tasks(["A", "B", "C"]);
    assert_eq!(phone.recents(), [z, y, x]);
    assert_eq!(phone.tasks(), "C | B | A | B | Home");
}

#[test]
fn recent_tasks_survive_a_shutdown_but_not_their_package() {
    let mut before = Phone::new([plain("c/.Y")]);
    let [a, _, x] = before.open_tasks(["A", "c/.Y", "b/.X"]);
    let stored = serde_json::to_string(&before.core.activities.stored_recents()).unwrap();

    let mut phone = Phone::unbooted([]);
    let core = &mut phone.core;
    core.activities.restore_recents(core.base.view(), serde_json::from_str(&stored).unwrap());
    phone.boot();
    assert_eq!(phone.recents(), [x, a]);
    assert!(phone.task_of(phone.top()) > x);
    phone.act(|core| core.uninstall_package(SHELL, "b".into(), false));
    phone.act(|core| core.start_activity_from_recents(SHELL, a, None));
    assert_eq!((phone.recents(), phone.tasks().as_str()), (vec![a], "A | Home"));
}

#[test]
fn a_process_counts_as_recent_while_its_finished_task_is_listed() {
    let mut phone = Phone::new([]);
    let [task] = phone.open_tasks(["A"]);
    phone.press(keys::BACK);
    let process = phone.process("a").unwrap();
    assert!(phone.core.activities.summary_for(process).recent_task);
    phone.act(|core| core.remove_task(SHELL, task));
    assert_eq!(phone.process("a"), None);
}

#[test]
fn app_switch_shows_the_recents_activity_and_then_the_app_before() {
    let mut phone = Phone::new([]);
    phone.open_tasks(["A", "B"]);
    phone.press(keys::APP_SWITCH);
    assert_eq!(phone.tasks(), "Recents | Home | B | A");
    phone.press(keys::APP_SWITCH);
    assert_eq!(phone.tasks(), "A | Home | B");
}

#[test]
fn a_task_that_relinquishes_its_identity_is_listed_under_the_next_activity() {
    let mut phone = Phone::new([ActivityInfo { relinquish_task_identity: true, ..plain("A") }]);
    phone.stack_up(["A", "B", "C"]);
    assert!(phone.dump("recents").contains("cmp=a/.B"));
}
