//! The random things that happen to a device. The core may refuse any of them.

use std::time::Duration;

use amsd_core::{ClockOffsets, Event, Pressure};
use amsd_ipc::call_types::*;
use amsd_model::package::Component;
use amsd_model::rng::SeededRng;

use super::device::Device;
use crate::parts::recovery::Input;

const ROOT: Caller = Caller { uid: 0, pid: 2, shell: false };
const PACKAGES: [&str; 3] = ["com.a", "com.b", "com.c"];
const ACTION: &str = "com.PING";

/// Installs a package with each kind of component. Its service runs in a second process.
pub fn install(package: &str) -> Input {
    let name = |class| ComponentName::new(package, class);
    let mut service = ServiceInfo::new(name(".Service")).exported();
    service.process = format!("{package}:service").into();
    let info = PackageInfo { target_sdk: 25, ..PackageInfo::new(package) }
        .with(ActivityInfo::new(name(".Main")).exported())
        .with(service)
        .with(
            ReceiverInfo::new(name(".Receiver")).exported().with_filter(IntentFilter::new(ACTION)),
        )
        .with(ProviderInfo::new(name(".Provider"), package).exported())
        .requesting(permission::BROADCAST_STICKY);
    Input::install_package(ROOT, info.into())
}

/// Has one thing happen.
pub fn act(device: &mut Device, random: &mut SeededRng) {
    let package = random.pick(&PACKAGES).unwrap();
    if device.core().package(package).is_none() {
        return device.apply(install(package));
    }
    let caller = random.pick(&device.attached_callers()).unwrap_or(ROOT);
    let mut actor = Actor { device, random, package, caller };
    let input = match actor.random.below(20) {
        0..=1 => actor.use_activities(),
        2..=4 => actor.use_services(),
        5..=6 => actor.use_broadcasts(),
        7..=8 => actor.use_providers(),
        9 => actor.use_pending_intents(),
        10 => actor.disrupt_package(),
        11 => return actor.disrupt_process(),
        12 if actor.random.one_in(2) => return device.snapshot(),
        12..=13 if actor.device.ready => return device.skip_to_next_deadline(),
        14 if actor.random.one_in(4) => actor.disturb_time(),
        _ => return actor.let_apps_run(),
    };
    device.apply(input);
}

/// One action, in which `caller` does something to `package`.
struct Actor<'a> {
    device: &'a mut Device,
    random: &'a mut SeededRng,
    package: &'static str,
    caller: Caller,
}

impl Actor<'_> {
    fn intent(&mut self, class: &str) -> Intent {
        Intent::explicit(ComponentName::new(self.package, class))
            .with_extra("number", self.random.below(1000) as i64)
    }

    /// One of a few ids, so that a later call often names what an earlier one made.
    fn id<T: Id>(&mut self) -> T {
        (1 + self.random.below(2) as u64).into()
    }

    fn disturb_time(&mut self) -> Input {
        let time = Duration::from_secs(self.random.below(100) as u64);
        if self.random.one_in(2) {
            let since = self.device.core().last_step_time().saturating_sub(time);
            return Input::handle(Event::Stalled(since));
        }
        Input::handle(Event::ClocksChanged(ClockOffsets { boot: time, wall: time * 1000 }))
    }

    fn use_activities(&mut self) -> Input {
        let own = self.device.apps.values().find(|app| app.caller == self.caller);
        let source = own.and_then(|app| self.random.pick(&app.activities));
        match (self.random.below(4), source) {
            (0, Some(token)) => Input::finish_activity(self.caller, token, RESULT_OK, None, false),
            (1, _) => Input::inject_key(ROOT, keys::HOME),
            _ => {
                let request = StartRequest { source, ..StartRequest::new(self.intent(".Main")) };
                Input::start_activity(self.caller, request)
            }
        }
    }

    fn use_services(&mut self) -> Input {
        let (intent, connection) = (self.intent(".Service"), self.id());
        match self.random.below(4) {
            0 => Input::start_service(self.caller, intent, None, false),
            1 => Input::stop_service(self.caller, intent, None),
            2 => Input::unbind_service(self.caller, connection),
            _ => {
                let flags = bind_flags::AUTO_CREATE;
                let request =
                    BindRequest { intent, resolved_type: None, connection, flags, activity: None };
                Input::bind_service(self.caller, request)
            }
        }
    }

    fn use_broadcasts(&mut self) -> Input {
        let (receiver, filter) = (self.id(), IntentFilter::new(ACTION));
        match self.random.below(5) {
            0 => Input::register_receiver(self.caller, Some(receiver), filter, None, 0),
            1 => Input::unregister_receiver(self.caller, receiver),
            _ => {
                let (ordered, sticky) = (self.random.one_in(2), self.random.one_in(4));
                let request = BroadcastRequest { ordered, sticky, ..Intent::new(ACTION).into() };
                Input::broadcast_intent(self.caller, request)
            }
        }
    }

    fn use_providers(&mut self) -> Input {
        let own = self.device.apps.values().find(|app| app.caller == self.caller);
        let held = own.and_then(|app| app.providers.last().copied());
        let uri = Uri::from(format!("content://{}/1", self.package));
        match (self.random.below(6), held) {
            (0 | 1, Some(provider)) => Input::release_content_provider(self.caller, provider),
            (2, _) => Input::get_provider_mime_type(self.caller, uri, self.id()),
            (3, _) => Input::register_content_observer(self.caller, self.id(), uri, true),
            _ => {
                let stable = self.random.one_in(2);
                Input::get_content_provider(self.caller, self.package.into(), stable, self.id())
            }
        }
    }

    fn use_pending_intents(&mut self) -> Input {
        if let Some(token) = self.device.pending_intents.last() {
            if self.random.one_in(2) {
                return Input::send_pending_intent(self.caller, *token, 0, None, None);
            }
        }
        let request = PendingIntentRequest {
            kind: PendingIntentKind::Broadcast,
            request_code: 0,
            intent: self.intent(".Receiver"),
            resolved_type: None,
            flags: pending_flags::IMMUTABLE,
        };
        Input::get_pending_intent(self.caller, request, self.random.below(usize::MAX) as u128)
    }

    fn disrupt_package(&mut self) -> Input {
        match self.random.below(5) {
            0 => install(self.package),
            1 => Input::uninstall_package(ROOT, self.package.into(), false),
            2 => Input::force_stop_package(ROOT, self.package.into()),
            3 => Input::handle(Event::MemoryPressure(Pressure::Low)),
            _ => {
                let receiver = ComponentName::new(self.package, ".Receiver");
                let state = self.random.pick(&[EnabledState::Enabled, EnabledState::Disabled]);
                Input::set_component_enabled_setting(ROOT, receiver, state.unwrap(), true)
            }
        }
    }

    fn disrupt_process(&mut self) {
        let system = self.device.core().system_process();
        let others = Vec::from_iter(self.device.apps.keys().copied().filter(|id| *id != system));
        let Some(process) = self.random.pick(&others) else { return };
        if self.random.one_in(3) {
            self.device.apps.get_mut(&process).unwrap().hung = true;
        } else {
            self.device.kill(process);
        }
    }

    fn let_apps_run(&mut self) {
        for _ in 0..=self.random.below(12) {
            self.device.fork();
            if let Some(process) = self.random.pick(&self.device.runnable()) {
                self.device.run(process);
            }
        }
    }
}
