//! The lines that existing tools look for, and the sentences of `am explain`.

use amsd_model::intent::flags::{ACTIVITY_CLEAR_TOP, ACTIVITY_NEW_TASK};
use amsd_model::protocol::StartRequest;
use amsd_model::{ActivityInfo, Intent};

use super::{intent, launcher_intent, name, plain, Phone};
use crate::testing::SHELL;

fn assert_lines(text: &str, wanted: &[&str]) {
    let mut lines = text.lines().map(str::trim);
    for line in wanted {
        assert!(lines.any(|other| other == *line), "no line {line:?}, in order, in:\n{text}");
    }
}

#[test]
fn tools_find_their_lines() {
    let mut phone = Phone::new([]);
    phone.stack_up(["A", "B"]);
    assert_lines(
        &phone.dump("a ."),
        &[
            "Task id #2 type=standard",
            "* TaskRecord{2 #2 A=a U=0 sz=2}",
            "* Hist  #1: ActivityRecord{3 u0 a/.B t2}",
            "* Hist  #0: ActivityRecord{2 u0 a/.A t2}",
            "Stack #0:",
            "mResumedActivity: ActivityRecord{3 u0 a/.B t2}",
        ],
    );
    assert_lines(&phone.dump("recents"), &["* Recent #0: TaskRecord{2 #2 A=a U=0 sz=2}"]);
    assert_lines(&phone.dump("starter"), &["mStartActivity:", "Intent { cmp=a/.B }"]);
    let window = phone.core.dump_window(SHELL).unwrap().to_string();
    assert_lines(
        &window,
        &["mCurrentFocus=Window{3 u0 a/a.B}", "mFocusedApp=ActivityRecord{3 u0 a/.B t2}"],
    );
}

#[test]
fn the_top_dump_has_the_apps_answer_or_says_that_none_came() {
    let mut phone = Phone::new([]);
    phone.stack_up(["A"]);
    let title = format!("ACTIVITY a/.A 2 pid={}", phone.caller("a").pid);
    phone.act(|core| core.request_top_dump(SHELL));
    assert_lines(&phone.dump("top"), &[&title, "| fine"]);
    phone.hang("a");
    phone.act(|core| core.request_top_dump(SHELL));
    assert!(phone.core.awaits_top_dump());
    assert_lines(&phone.dump("top"), &[&title, "The app did not answer."]);
}

#[test]
fn an_intent_cannot_forge_a_line() {
    let mut phone = Phone::new([]);
    phone.open(Intent::new("x\nforged\x1b[2J").with_component(name("A")));
    let explained = phone.core.explain_last_start(SHELL).unwrap();
    for text in ["activities", "recents", "starter", "top"]
        .map(|section| phone.dump(section))
        .iter()
        .chain([&explained])
    {
        assert!(
            text.contains(r"x\nforged") && !text.contains("\nforged") && !text.contains('\x1b'),
            "{text}"
        );
    }
}

#[test]
fn a_dry_run_changes_nothing_and_gives_the_reasons_of_the_real_one() {
    let mut phone = Phone::new([ActivityInfo { allow_task_reparenting: true, ..plain("C") }]);
    phone.stack_up(["b/.X", "C"]);
    for start in [
        launcher_intent("A"),
        intent("B", 0),
        intent("A", ACTIVITY_NEW_TASK | ACTIVITY_CLEAR_TOP),
        intent("Gone", 0),
    ] {
        let before = phone.dump("a");
        let dry = phone.core.explain_start(SHELL, StartRequest::new(start.clone())).unwrap();
        assert_eq!(phone.dump("a"), before);
        phone.open(start);
        let real = phone.core.explain_last_start(SHELL).unwrap();
        let reasons = |text: &str| {
            Vec::from_iter(
                text.lines().skip(1).filter(|line| !line.contains("Result:")).map(String::from),
            )
        };
        assert_eq!(reasons(&dry), reasons(&real));
    }
}

#[test]
fn an_explanation_follows_the_decisions() {
    let mut phone = Phone::new([]);
    phone.stack_up(["A"]);
    phone.open(intent("b/.X", 0));
    phone.open(intent("B", 0));
    assert_lines(
        &phone.core.explain_last_start(SHELL).unwrap(),
        &[
            "NEW_TASK is added, because the start does not come from an activity.",
            "Task 2 is chosen, because it has the activity's taskAffinity.",
            "Task 2 comes to the front.",
            "The activity is not the one that the task was made for, so it goes on top.",
            "Result: a new instance of a/.B in task 2.",
        ],
    );
}
