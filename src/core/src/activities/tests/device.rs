//! Configuration changes, sleep, and what the window manager is told.

use amsd_model::configuration::changes;
use amsd_model::intent::flags::ACTIVITY_NO_ANIMATION;
use amsd_model::protocol::{keys, LaunchState, Transition, WindowEvent};
use amsd_model::{ActivityInfo, Configuration, ErrorKind, Orientation};

use super::{intent, plain, Phone};
use crate::testing::SHELL;
use crate::Effect;

impl Phone {
    fn rotate(&mut self, orientation: Orientation) {
        let rotated = self.core.activities.configuration().rotated(orientation);
        self.act(|core| core.update_configuration(SHELL, rotated));
    }

    fn window_events(&mut self) -> Vec<WindowEvent> {
        let effects = self.effects.drain(..);
        effects
            .filter_map(
                |effect| if let Effect::Window(event) = effect { Some(event) } else { None },
            )
            .collect()
    }
}

#[test]
fn an_activity_is_relaunched_unless_it_handles_all_of_the_change() {
    let both = changes::ORIENTATION | changes::SCREEN_SIZE;
    for (config_changes, told) in [
        (0, "A.relaunch A.resume"),
        (changes::ORIENTATION, "A.relaunch A.resume"),
        (both, "A.configuration"),
    ] {
        let mut phone = Phone::new([ActivityInfo { config_changes, ..plain("A") }]);
        phone.stack_up(["A"]);
        phone.rotate(Orientation::Landscape);
        assert_eq!(phone.log(), told);
    }
}

#[test]
fn a_stopped_activity_follows_when_it_is_visible_again_if_the_change_still_holds() {
    for (last, told, state) in [
        (Orientation::Landscape, "X.pause A.relaunch A.resume X.stop", LaunchState::Relaunch),
        (Orientation::Portrait, "X.pause A.resume X.stop", LaunchState::Hot),
    ] {
        let mut phone = Phone::new([]);
        phone.stack_up(["A"]);
        phone.open(intent("b/.X", 0));
        phone.rotate(Orientation::Landscape);
        phone.rotate(last);
        phone.log();
        phone.begin_waiting(intent("A", 0));
        assert_eq!((phone.wait_result().launch_state, phone.log().as_str()), (state, told));
    }
}

#[test]
fn a_paused_activity_is_relaunched_and_paused_again() {
    let mut phone = Phone::new([ActivityInfo { translucent: true, ..plain("B") }]);
    phone.stack_up(["A", "B"]);
    phone.rotate(Orientation::Landscape);
    assert_eq!(phone.log(), "B.relaunch B.resume A.relaunch A.pause");
}

#[test]
fn a_senseless_configuration_is_refused() {
    let mut phone = Phone::new([]);
    let usual = Configuration::default;
    for bad in [
        Configuration { locale: "en\nUS".into(), ..usual() },
        Configuration { density_dpi: 0, ..usual() },
        Configuration { font_scale: f32::NAN, ..usual() },
    ] {
        let refusal = phone.call(|core| core.update_configuration(SHELL, bad)).unwrap_err();
        assert_eq!(refusal.kind, ErrorKind::IllegalArgument);
    }
}

#[test]
fn sleep_stops_the_top_activity_and_one_that_is_started_meanwhile() {
    let mut phone = Phone::new([]);
    phone.stack_up(["A"]);
    phone.press(keys::POWER);
    assert_eq!(phone.log(), "A.pause A.stop");
    phone.begin_waiting(intent("b/.X", 0));
    assert!(!phone.wait_result().timed_out);
    assert_eq!(phone.log(), "X.launch X.pause X.stop");
    phone.kill_app("b");
    assert_eq!(phone.log(), "");
    phone.press(keys::POWER);
    assert_eq!(phone.log(), "X.restore X.resume");
}

#[test]
fn the_window_manager_hears_of_order_transition_focus_and_visibility() {
    let mut phone = Phone::new([]);
    phone.stack_up(["A"]);
    assert_eq!(phone.window_events(), []);
    let covered = phone.top();
    phone.call(|core| core.set_window_manager_registered(true));
    let token = phone.open(intent("b/.X", ACTIVITY_NO_ANIMATION)).activity.unwrap();
    let tree = &phone.core.activities.supervisor.tree;
    let visibility = |token, visible| {
        let record: &super::super::record::ActivityRecord = &tree[token];
        WindowEvent::Visibility {
            token,
            task: record.task,
            component: record.component().clone(),
            uid: record.uid,
            visible,
        }
    };
    let task = tree[token].task;
    let expected = [
        WindowEvent::TaskMoved { task, stack: tree[task].stack, behind: None },
        WindowEvent::Transition { kind: Transition::TaskOpen, animated: false },
        WindowEvent::Focus(None),
        visibility(token, true),
        visibility(covered, false),
        WindowEvent::Focus(Some(token)),
    ];
    assert_eq!(phone.window_events(), expected);
}

#[test]
fn a_transition_is_overridden_only_by_an_activity_that_is_resumed_or_pausing() {
    let mut phone = Phone::new([]);
    let [stopped, top] = phone.stack_up(["A", "B"]);
    phone.call(|core| core.set_window_manager_registered(true));
    let app = phone.caller("a");
    let attempt = |phone: &mut Phone, token| {
        let counted = phone
            .call(|core| core.override_pending_transition(app, token, "in".into(), "out".into()))
            .unwrap();
        let event =
            WindowEvent::OverrideTransition { token, enter: "in".into(), exit: "out".into() };
        assert_eq!(phone.window_events().contains(&event), counted);
        counted
    };
    assert!(attempt(&mut phone, top) && !attempt(&mut phone, stopped));
    phone.call(|core| core.inject_key(SHELL, keys::HOME)).unwrap();
    assert_eq!((phone.state(top), attempt(&mut phone, top)), ("PAUSING", true));
}

#[test]
fn a_replaced_window_manager_does_not_come_back_with_a_takeover() {
    use crate::testing::world::{Step::Wait, World};

    let mut world = World::new();
    let [old, new] = [world.client(0), world.client(0)];
    let claim =
        |world: &mut World, caller| world.call(|it| it.claim_window_manager(caller)).is_ok();
    assert!(claim(&mut world, old) && claim(&mut world, new));
    for order in [[old, new], [new, old]] {
        world.restart_server();
        for caller in order {
            assert_eq!(claim(&mut world, caller), caller == new);
        }
    }
    world.assert_handover_is_whole();
    // A registration that is not a repeat replaces the present one, as ever.
    assert!(claim(&mut world, old));
    world.restart_server();
    world.play(&[Wait(11)]);
    assert!(claim(&mut world, new));
}
