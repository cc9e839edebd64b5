//! Services on the simulator. `com.host` has the services, and `com.user` uses them.

mod bound;
mod guards;
mod restart;
mod started;
mod versions;

use std::time::Duration;

use amsd_model::package::Component;
use amsd_model::protocol::bind_flags::AUTO_CREATE;
use amsd_model::protocol::*;
use amsd_model::*;

use crate::testing::{ServiceScript, Sim, SHELL};

const HOST: &str = "com.host";
const USER: &str = "com.user";
const GUARD: &str = "com.host.USE";

fn service(class: &str) -> ServiceInfo {
    ServiceInfo::new(ComponentName::new(HOST, class)).exported()
}

fn host_package() -> PackageInfo {
    let mut remote = service(".Remote");
    remote.process = "com.host:remote".into();
    let mut guarded = service(".Guarded");
    guarded.permission = Some(GUARD.into());
    PackageInfo::new(HOST)
        .with(
            ServiceInfo { foreground_service_type: 0x3, ..service(".S") }
                .with_filter(IntentFilter::new("SYNC")),
        )
        .with(ServiceInfo { stop_with_task: true, ..service(".T") })
        .with(ServiceInfo { isolated_process: true, ..service(".Isolated") })
        .with(ServiceInfo::new(ComponentName::new(HOST, ".Private")))
        .with(remote)
        .with(guarded)
        .declaring(GUARD, ProtectionLevel::Signature)
        .requesting(permission::FOREGROUND_SERVICE)
}

/// A booted system, and a process of `com.user`.
fn world() -> (Sim, Caller) {
    let mut sim = Sim::new(Default::default());
    sim.install(host_package());
    let uid = sim.install(PackageInfo::new(USER));
    sim.boot();
    let user = sim.client(uid);
    (sim, user)
}

fn to(class: &str) -> Intent {
    Intent::explicit(ComponentName::new(HOST, class))
}

fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

impl Sim {
    fn script(&mut self, class: &'static str) -> &mut ServiceScript {
        self.services.scripts.entry(class).or_default()
    }

    fn try_start_service(
        &mut self,
        caller: Caller,
        intent: Intent,
    ) -> Result<Option<ComponentName>> {
        self.call(|core| core.start_service(caller, intent, None, false))
    }

    /// Starts `.S` with `action`, and lets everything run.
    fn start_s(&mut self, action: &str) {
        self.try_start_service(SHELL, to(".S").with_action(action)).unwrap().unwrap();
        self.run();
    }

    fn stop_s(&mut self) -> bool {
        self.call(|core| core.stop_service(SHELL, to(".S"), None)).unwrap()
    }

    fn try_bind(&mut self, caller: Caller, intent: Intent, id: u64, flags: u64) -> Result<bool> {
        let request =
            BindRequest { intent, connection: ConnectionId(id), flags, ..Default::default() };
        self.call(|core| core.bind_service(caller, request))
    }

    fn bind_s(&mut self, caller: Caller, id: u64, flags: u64) {
        assert!(self.try_bind(caller, to(".S"), id, flags).unwrap());
        self.run();
    }

    fn unbind(&mut self, caller: Caller, id: u64) -> bool {
        let known = self.call(|core| core.unbind_service(caller, ConnectionId(id))).unwrap();
        self.run();
        known
    }

    fn token_of_s(&self) -> ServiceId {
        self.core.services.map.named(&ComponentName::new(HOST, ".S")).unwrap().id
    }

    fn kill_host(&mut self) {
        self.kill(self.process(HOST).unwrap());
    }

    fn tune_key(&mut self, key: &str, value: &str) {
        self.call(|core| core.tune(SHELL, key.into(), value.into())).unwrap();
    }

    /// Runs everything, and asserts the callbacks since the last time.
    #[track_caller]
    fn expect_calls(&mut self, expected: &[&str]) {
        self.run();
        assert_eq!(std::mem::take(&mut self.services.log), expected);
    }

    #[track_caller]
    fn expect_no_services(&self) {
        assert_eq!(self.core.get_services(SHELL, 100).unwrap(), []);
        assert!(self.core.services.is_idle());
        assert_eq!(crate::services::charges(&self.core.services).count(), 0);
    }
}
