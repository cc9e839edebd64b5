//! Registering a window manager, and what it is told.

use std::sync::mpsc::{channel, Receiver};
use std::sync::{Arc, Mutex};

use amsd_app::{keys, ErrorKind, WindowEvent};
use amsd_e2e::WAIT_TIMEOUT;
use amsd_ipc::{Dump, WindowManagerProxy, WindowManagerService};

use crate::Phone;

/// This process as the window manager. It reads no event while `brake` is held.
struct Compositor {
    events: Receiver<WindowEvent>,
    brake: Arc<Mutex<()>>,
}

impl Compositor {
    fn register(phone: &Phone) -> Self {
        let ((sender, events), brake) = (channel(), Arc::new(Mutex::new(())));
        let held = brake.clone();
        let listener = move |events: Vec<WindowEvent>| {
            let _free = held.lock();
            events.into_iter().for_each(|event| _ = sender.send(event));
        };
        phone.manager.set_window_manager(listener).unwrap();
        let compositor = Self { events, brake };
        compositor.wait_for(|event| *event == WindowEvent::Reset);
        compositor
    }

    fn wait_for(&self, wanted: impl Fn(&WindowEvent) -> bool) {
        while !wanted(&self.events.recv_timeout(WAIT_TIMEOUT).expect("a window event")) {}
    }

    fn wait_until_shown(&self, class: &str) {
        self.wait_for(|event| matches!(event, WindowEvent::Visibility { component, visible: true, .. } if component.class.ends_with(class)));
    }
}

#[test]
fn the_window_manager_follows_the_screen_also_after_the_server_was_killed() {
    let phone = Phone::new();
    let compositor = Compositor::register(&phone);
    compositor.wait_until_shown(".Home");
    let [a] = phone.stack_up(["A"]);
    compositor.wait_until_shown(".A");
    compositor.wait_for(|event| *event == WindowEvent::Focus(Some(a.id())));
    assert!(phone.device.sh("dumpsys window displays").contains(" u0 com.a/.A t"));

    assert!(a
        .process
        .calls()
        .override_pending_transition(a.id(), "in".into(), "out".into())
        .unwrap());
    compositor.wait_for(
        |event| matches!(event, WindowEvent::OverrideTransition { enter, .. } if enter == "in"),
    );
    phone.manager.show_boot_message("Upgrading".into()).unwrap();
    compositor.wait_for(|event| *event == WindowEvent::BootMessage("Upgrading".into()));

    phone.device.expect_server_restart();
    phone.device.sh(&format!("kill -9 {}", phone.device.server_pid()));
    compositor.wait_for(|event| *event == WindowEvent::Reset);
    compositor.wait_until_shown(".A");
}

#[test]
fn a_window_manager_that_stops_reading_holds_nobody_up_and_catches_up_later() {
    let phone = Phone::new();
    let compositor = Compositor::register(&phone);
    let stalled = compositor.brake.lock();
    // More than its Binder buffer holds.
    for _ in 0..400 {
        phone.manager.show_boot_message("x".repeat(1000)).unwrap();
    }
    assert!(phone.device.start("com.a/.A").contains("Status: ok"));
    drop(stalled);
    compositor.wait_for(|event| *event == WindowEvent::Reset);
    compositor.wait_until_shown(".A");
}

struct Deaf;

impl Dump for Deaf {}

impl WindowManagerService for Deaf {
    fn on_events(&self, _: amsd_app::Caller, _: Vec<WindowEvent>) -> amsd_app::Result<()> {
        Ok(())
    }
}

#[test]
fn an_app_cannot_register() {
    let phone = Phone::new();
    let [a] = phone.stack_up(["A"]);
    let refusal =
        a.process.calls().register_window_manager(WindowManagerProxy::serve(Arc::new(Deaf)));
    assert_eq!(refusal.unwrap_err().kind, ErrorKind::Security);
}

/// Makes this test's second process register and end.
const REGISTER_AND_EXIT: &str = "AMSD_TEST_REGISTER_AND_EXIT";

/// Runs the present test again, with [`REGISTER_AND_EXIT`] set.
fn register_in_another_process(phone: &Phone) {
    let (binary, thread) = (std::env::current_exe().unwrap(), std::thread::current());
    phone.device.sh(&format!(
        "{REGISTER_AND_EXIT}=1 {} --exact {}",
        binary.display(),
        thread.name().unwrap()
    ));
}

#[test]
fn a_window_manager_that_dies_is_unregistered_and_harms_nothing() {
    if std::env::var_os(REGISTER_AND_EXIT).is_some() {
        return amsd_app::ActivityManager::connect().unwrap().set_window_manager(drop).unwrap();
    }
    let phone = Phone::new();
    register_in_another_process(&phone);
    phone.stack_up(["A"]);
    phone.press(keys::BACK);
    phone.device.wait_for_log("ActivityManager", "The window manager is gone");
    assert_eq!(phone.tasks(), "Home");
}

#[test]
fn a_replaced_window_manager_is_refused_when_it_registers_with_the_next_server() {
    if std::env::var_os(REGISTER_AND_EXIT).is_some() {
        return amsd_app::ActivityManager::connect().unwrap().set_window_manager(drop).unwrap();
    }
    let phone = Phone::new();
    let register =
        || phone.manager.register_window_manager(WindowManagerProxy::serve(Arc::new(Deaf)));
    register().unwrap();
    register_in_another_process(&phone);
    phone.device.restart_server_after("KILL", |_| {});
    phone.manager.get_configuration().unwrap();
    assert_eq!(register().unwrap_err().kind, ErrorKind::IllegalState);
    register().unwrap();
}
