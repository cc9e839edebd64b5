//! The order of callbacks in each of Android 14's transitions.

use amsd_app::intent::flags::{ACTIVITY_CLEAR_TOP, ACTIVITY_SINGLE_TOP};
use amsd_app::{keys, Bundle, Intent, Orientation, RESULT_OK};
use amsd_e2e::puppet::{Action, Puppet, META_DATA};

use crate::Phone;

impl Phone {
    fn back_to(&self, class: &str) -> Action {
        Action::StartActivity(
            self.app.intent(class).with_flags(ACTIVITY_CLEAR_TOP | ACTIVITY_SINGLE_TOP),
        )
    }

    /// Runs `test` with the device on its side.
    fn rotated(&self, test: impl FnOnce()) {
        let upright = self.manager.get_configuration().unwrap();
        self.manager.update_configuration(upright.rotated(Orientation::Landscape)).unwrap();
        test();
        self.manager.update_configuration(upright).unwrap();
    }

    /// The callbacks of one class, without its name.
    fn callbacks_of(&self, class: &str) -> String {
        let (callbacks, prefix) = (self.callbacks(), format!("{class}."));
        Vec::from_iter(callbacks.split(' ').filter_map(|callback| callback.strip_prefix(&prefix)))
            .join(" ")
    }
}

fn a_launch_a_start_over_it_and_back(phone: &Phone) {
    phone.open(phone.app.intent("A"));
    assert_eq!(phone.callbacks(), "A.Create A.Start A.PostCreate A.Resume A.top+");
    phone.run(&phone.app.top("A"), Action::StartActivity(phone.app.intent("B")));
    assert_eq!(
        phone.callbacks(),
        "A.top- A.Pause B.Create B.Start B.PostCreate B.Resume B.top+ A.Stop A.SaveInstanceState"
    );
    phone.press(keys::BACK);
    assert_eq!(
        phone.callbacks(),
        "B.top- B.Pause A.Restart A.Start A.Resume A.top+ B.Stop B.Destroy"
    );
}

fn the_order_holds_across_processes(phone: &Phone) {
    let [a] = phone.stack_up(["A"]);
    phone.run(&a, Action::StartActivity(phone.app.intent("Remote")));
    let launch = "Remote.Create Remote.Start Remote.PostCreate Remote.Resume Remote.top+";
    assert_eq!(phone.callbacks(), format!("A.top- A.Pause {launch} A.Stop A.SaveInstanceState"));
    assert_eq!(phone.app.top("Remote").process.name, "com.a:remote");
}

fn beneath_a_translucent_activity_one_stays_paused_and_is_only_started_when_uncovered(
    phone: &Phone,
) {
    let [a] = phone.stack_up(["A"]);
    phone.run(&a, Action::StartActivity(phone.app.intent("Clear")));
    assert_eq!(
        phone.callbacks(),
        "A.top- A.Pause Clear.Create Clear.Start Clear.PostCreate Clear.Resume Clear.top+"
    );
    phone.run(&phone.app.top("Clear"), Action::StartActivity(phone.app.intent("B")));
    assert_eq!(phone.callbacks_of("A"), "Stop SaveInstanceState");
    phone.press(keys::BACK);
    assert_eq!(phone.callbacks_of("A"), "Restart Start");
}

fn a_result_for_a_stopped_and_for_a_paused_activity(phone: &Phone) {
    let [a] = phone.stack_up(["A"]);
    for (class, order) in
        [("B", "Restart Start ActivityResult Resume top+"), ("Clear", "ActivityResult Resume top+")]
    {
        phone.run(&a, Action::StartActivityForResult(phone.app.intent(class), 7));
        let callee = phone.app.top(class);
        let caller = callee.process.calls().get_calling_activity(callee.id()).unwrap();
        assert_eq!(caller, Some(phone.app.component("A")));
        phone.callbacks();
        callee.run(Action::SetResult(RESULT_OK, Some(Intent::new("answer"))));
        callee.run(Action::Finish);
        let result = phone.app.wait_for("A", "onActivityResult");
        assert_eq!(result.args, Bundle::new().with("request", 7).with("code", RESULT_OK));
        assert_eq!(
            (result.intent, phone.callbacks_of("A").as_str()),
            (Some(Intent::new("answer")), order)
        );
    }
}

fn a_result_for_a_resumed_activity(phone: &Phone) {
    let [a] = phone.stack_up(["A"]);
    phone.run(&a, Action::StartActivityForResult(phone.app.intent("B"), 7));
    let reorder =
        phone.app.intent("A").with_flags(amsd_app::intent::flags::ACTIVITY_REORDER_TO_FRONT);
    let b = phone.app.top("B");
    phone.run(&b, Action::StartActivity(reorder));
    phone.callbacks();
    phone.run(&b, Action::Finish);
    assert_eq!(phone.callbacks_of("A"), "Pause ActivityResult Resume");
}

fn a_new_intent_for_a_resumed_a_paused_and_a_stopped_activity(phone: &Phone) {
    let [a] = phone.stack_up(["A"]);
    phone.run(&a, phone.back_to("A"));
    assert_eq!(phone.callbacks_of("A"), "top- Pause NewIntent Resume top+");
    for (class, order) in
        [("Clear", "NewIntent Resume top+"), ("B", "Restart Start NewIntent Resume top+")]
    {
        phone.run(&a, Action::StartActivity(phone.app.intent(class)));
        phone.callbacks();
        phone.run(&phone.app.top(class), phone.back_to("A"));
        assert_eq!(phone.callbacks_of("A"), order);
    }
}

const RELAUNCH: &str = "top- Pause Stop SaveInstanceState Destroy Create Start RestoreInstanceState PostCreate Resume top+";

fn a_configuration_change_relaunches_the_resumed_activity_and_a_stopped_one_when_it_is_visible(
    phone: &Phone,
) {
    let [_, b] = phone.stack_up(["A", "B"]);
    let state = Bundle::new().with("draft", "hello");
    b.run(Action::Save(state.clone()));
    phone.rotated(|| {
        assert_eq!(phone.app.wait_for("B", "onCreate").state, Some(state));
        assert_eq!(phone.callbacks().replace("B.", ""), RELAUNCH);
        phone.press(keys::BACK);
        assert_eq!(
            phone.callbacks_of("A"),
            "Destroy Create Start RestoreInstanceState PostCreate Resume top+"
        );
    });
}

fn a_configuration_change_that_the_activity_handles_is_only_a_callback(phone: &Phone) {
    phone.stack_up(["Turning"]);
    phone.rotated(|| {
        phone.app.wait_for("Application", "onConfigurationChanged");
        phone.app.wait_for("Turning", "onConfigurationChanged");
        assert_eq!(phone.callbacks(), "Turning.ConfigurationChanged");
    });
}

fn recreate_returns_an_activity_to_the_state_that_it_was_in(phone: &Phone) {
    let [stopped, paused, resumed] = phone.stack_up(["A", "B", "Clear"]);
    let again = "Destroy Create Start RestoreInstanceState PostCreate Resume Pause";
    for (activity, class, last, order) in [
        (resumed, "Clear", "onTopResumedActivityChanged(true)", RELAUNCH.to_owned()),
        (paused, "B", "onPause", format!("Stop SaveInstanceState {again}")),
        (stopped, "A", "onSaveInstanceState", format!("{again} Stop SaveInstanceState")),
    ] {
        activity.run(Action::Recreate);
        // The server knows nothing of it, so being idle says nothing either.
        phone.app.wait_for(class, last);
        assert_eq!(phone.callbacks_of(class), order);
    }
}

fn after_its_process_has_died_an_activity_gets_its_state_then_intents_then_results(phone: &Phone) {
    let [a] = phone.stack_up(["A"]);
    let state = Bundle::new().with("draft", "hello");
    a.run(Action::Save(state.clone()));
    phone.run(&a, Action::StartActivityForResult(phone.app.intent("Remote"), 7));
    phone.callbacks();
    phone.kill(&a);
    assert_eq!(phone.callbacks(), "");
    phone.run(&phone.app.top("Remote"), phone.back_to("A"));
    assert_eq!(phone.app.wait_for("A", "onCreate").state, Some(state));
    assert_eq!(
        phone.callbacks_of("A"),
        "Create Start RestoreInstanceState PostCreate NewIntent ActivityResult Resume top+"
    );
}

fn finish_in_create_in_start_and_while_stopped(phone: &Phone) {
    for (callback, order) in
        [("onCreate", "Create Destroy"), ("onStart", "Create Start PostCreate Stop Destroy")]
    {
        phone.app.once("B", callback, [Action::Finish]);
        phone.open(phone.app.intent("B"));
        assert_eq!(phone.callbacks_of("B"), order);
    }
    let [a, _] = phone.stack_up(["A", "B"]);
    phone.run(&a, Action::Finish);
    assert_eq!((phone.callbacks().as_str(), phone.tasks().as_str()), ("A.Destroy", "B | Home"));
}

#[test]
fn an_older_app_saves_its_state_earlier() {
    let mut phone = Phone::new();
    for (sdk, order) in
        [(27, "top- Pause SaveInstanceState Stop"), (10, "top- SaveInstanceState Pause Stop")]
    {
        let package = format!("com.sdk{sdk}");
        phone.app = Puppet::new(&package);
        let manifest = amsd_e2e::manifest(
            &package,
            "",
            &format!(r#"{META_DATA}<activity android:name=".A"/>"#),
        );
        phone.device.install_code(
            &manifest.replace(r#"targetSdkVersion="34""#, &format!(r#"targetSdkVersion="{sdk}""#)),
            "puppet",
        );
        phone.stack_up(["A"]);
        phone.press(keys::HOME);
        assert_eq!(phone.callbacks_of("A"), order);
    }
}

fn sleep_stops_the_top_activity_and_waking_resumes_it(phone: &Phone) {
    phone.stack_up(["A"]);
    phone.device.key("SLEEP");
    assert_eq!(phone.callbacks_of("A"), "top- Pause Stop SaveInstanceState");
    phone.device.key("WAKEUP");
    assert_eq!(phone.callbacks_of("A"), "Restart Start Resume top+");
}

#[test]
fn every_transition_has_androids_callbacks() {
    Phone::new().play(&[
        a_launch_a_start_over_it_and_back,
        the_order_holds_across_processes,
        beneath_a_translucent_activity_one_stays_paused_and_is_only_started_when_uncovered,
        a_result_for_a_stopped_and_for_a_paused_activity,
        a_result_for_a_resumed_activity,
        a_new_intent_for_a_resumed_a_paused_and_a_stopped_activity,
        a_configuration_change_relaunches_the_resumed_activity_and_a_stopped_one_when_it_is_visible,
        a_configuration_change_that_the_activity_handles_is_only_a_callback,
        recreate_returns_an_activity_to_the_state_that_it_was_in,
        after_its_process_has_died_an_activity_gets_its_state_then_intents_then_results,
        finish_in_create_in_start_and_while_stopped,
        sleep_stops_the_top_activity_and_waking_resumes_it,
    ]);
}
