//! Each limit, just below and just above.

use amsd_model::intent::flags::ACTIVITY_SINGLE_TOP;
use amsd_model::protocol::{keys, StartCode, StartRequest, StartResult, RESULT_OK};
use amsd_model::{ActivityId, Bundle, Error, ErrorKind, Intent, Result};

use super::{intent, Phone};
use crate::testing::SHELL;

impl Phone {
    fn try_from(&mut self, source: ActivityId, intent: Intent) -> Result<StartResult> {
        let request = StartRequest { source: Some(source), ..StartRequest::new(intent) };
        self.call(|core| core.start_activity(SHELL, request))
    }

    /// Covers the top activity, which saves `state` in place of what it usually does.
    fn stop_with(&mut self, state: Bundle) -> Result<()> {
        let (activity, caller) = (self.top(), self.owner(self.top()));
        self.hang("a");
        self.press(keys::HOME);
        self.advance(std::time::Duration::from_secs(1));
        let sequence = self.core.activities.supervisor.tree[activity].requested;
        self.call(|core| core.activity_stopped(caller, activity, sequence, Some(state)))
    }
}

fn assert_names(error: Error, kind: ErrorKind, parts: &[&str]) {
    assert!(
        error.kind == kind && parts.iter().all(|part| error.message.contains(part)),
        "{error:?}"
    );
}

fn photo(bytes: usize) -> Bundle {
    Bundle::new().with("photo", vec![0u8; bytes]).with("small", 1)
}

#[test]
fn activities_count_against_whoever_starts_them() {
    let mut phone = Phone::new([]);
    phone.tune("limit.activities", "3");
    let [a] = phone.stack_up(["A"]);
    for _ in 0..2 {
        phone.try_from(a, intent("b/.X", 0)).unwrap();
    }
    assert_names(
        phone.try_from(a, intent("b/.X", 0)).unwrap_err(),
        ErrorKind::LimitExceeded,
        &["limit.activities", "3"],
    );
    assert_eq!(phone.open(intent("b/.X", 0)).code, StartCode::Success);
    assert_eq!(phone.open(intent("A", 0)).code, StartCode::TaskToFront);
    phone.press(keys::BACK);
    phone.try_from(a, intent("B", 0)).unwrap();
}

#[test]
fn an_intent_that_is_too_large_is_refused_with_its_size_the_limit_and_its_largest_key() {
    let mut phone = Phone::new([]);
    let [a] = phone.stack_up(["A"]);
    let large = Intent { extras: photo(534_000), ..intent("B", 0) };
    let size = large.wire_size();
    let refusal = phone.try_from(a, large.clone()).unwrap_err();
    assert_names(refusal, ErrorKind::TooLarge, &[&size.to_string(), "500000", "photo"]);
    phone.tune("limit.parcel_bytes", &(size - 1).to_string());
    phone.try_from(a, large.clone()).unwrap_err();
    phone.tune("limit.parcel_bytes", &size.to_string());
    phone.try_from(a, large).unwrap();
}

#[test]
fn a_state_that_is_too_large_is_dropped_and_the_activity_still_stops() {
    for (bytes, after_a_kill) in [(499_000, "DESTROYED"), (870_000, "gone")] {
        let mut phone = Phone::new([]);
        let [a] = phone.stack_up(["A"]);
        if let Err(refusal) = phone.stop_with(photo(bytes)) {
            assert_names(refusal, ErrorKind::TooLarge, &["870", "500000", "photo"]);
        }
        assert_eq!(phone.state(a), "STOPPED");
        phone.kill_app("a");
        assert_eq!(phone.state(a), after_a_kill);
    }
}

#[test]
fn a_result_that_is_too_large_becomes_a_cancellation() {
    let mut phone = Phone::new([]);
    phone.stack_up(["A"]);
    let b = phone.go_for_result(intent("B", 0), 1).activity.unwrap();
    let (app, data) = (phone.caller("a"), Intent { extras: photo(534_000), ..Intent::default() });
    phone.log();
    let refusal =
        phone.call(|core| core.finish_activity(app, b, RESULT_OK, Some(data), false)).unwrap_err();
    assert_names(refusal, ErrorKind::TooLarge, &["photo"]);
    phone.run();
    assert_eq!(phone.log(), "B.pause A.result(1,0) A.resume B.destroy");
}

#[test]
fn intents_and_states_share_one_budget_for_each_uid() {
    let mut phone = Phone::new([]);
    phone.tune("limit.held_bytes", "250000");
    let [a] = phone.stack_up(["A"]);
    phone.press(keys::SLEEP);
    let queued = Intent { extras: photo(100_000), ..intent("A", ACTIVITY_SINGLE_TOP) };
    for _ in 0..2 {
        phone.try_from(a, queued.clone()).unwrap();
    }
    assert_names(
        phone.try_from(a, queued.clone()).unwrap_err(),
        ErrorKind::LimitExceeded,
        &["limit.held_bytes"],
    );
    phone.press(keys::WAKEUP);
    assert_names(
        phone.stop_with(photo(250_000)).unwrap_err(),
        ErrorKind::LimitExceeded,
        &["limit.held_bytes"],
    );
    phone.try_from(a, queued).unwrap();
}

#[test]
fn intents_and_results_do_not_pile_up_for_an_activity_that_is_not_resumed() {
    let mut phone = Phone::new([]);
    phone.tune("limit.deliveries", "2");
    let [a] = phone.stack_up(["A"]);
    phone.press(keys::SLEEP);
    phone.try_from(a, intent("A", ACTIVITY_SINGLE_TOP)).unwrap();
    let ask = StartRequest {
        source: Some(a),
        request_code: Some(1),
        ..StartRequest::new(intent("Gone", 0))
    };
    phone.act(|core| core.start_activity(SHELL, ask.clone()));
    for refused in [
        phone.try_from(a, intent("A", ACTIVITY_SINGLE_TOP)),
        phone.call(|core| core.start_activity(SHELL, ask)),
    ] {
        assert_names(refused.unwrap_err(), ErrorKind::LimitExceeded, &["limit.deliveries"]);
    }
}

#[test]
fn keys_and_stacks_are_bounded() {
    let mut phone = Phone::new([]);
    phone.tune("limit.keys", "2");
    phone.tune("limit.stacks", "1");
    phone.hang("amsd.home");
    // One is with the app, and two wait.
    (0..3).for_each(|_| phone.press(keys::BACK));
    assert_names(
        phone.call(|core| core.inject_key(SHELL, keys::BACK)).unwrap_err(),
        ErrorKind::LimitExceeded,
        &["limit.keys"],
    );
    phone.act(|core| core.create_stack(SHELL));
    assert_names(
        phone.call(|core| core.create_stack(SHELL)).unwrap_err(),
        ErrorKind::LimitExceeded,
        &["limit.stacks"],
    );
}
