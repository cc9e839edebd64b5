//! A booted system of look-alike apps, and the things that tests of processes have them do.
//!
//! The app `a` is the package and process `app.a`. It has the activities `.Main` and `.Dialog`, the
//! services `.Service` and `.Isolated`, a `.Receiver`, and a provider whose authority is `a`.

use std::ops::{Deref, DerefMut};
use std::time::Duration;

use amsd_model::config::Config;
use amsd_model::intent::flags::RECEIVER_FOREGROUND;
use amsd_model::package::Component;
use amsd_model::protocol::*;
use amsd_model::*;

use super::{Sim, SHELL};
use crate::Event;

pub type App = &'static str;

pub const APPS: [App; 6] = ["a", "b", "c", "d", "e", "f"];
/// A persistent app.
pub const KEPT: App = "kept";

#[derive(Clone, Copy, Debug)]
pub enum Step {
    Open(App),
    /// Opens an activity that lets the one below show.
    OpenDialog(App),
    Press(i32),
    Wait(u64),
    /// Sends it a background broadcast, which leaves it with an empty process.
    Ping(App),
    PingUrgently(App),
    Start(App),
    StartInForeground(App),
    Stop(App),
    /// The first binds the service of the second, with AUTO_CREATE and these flags.
    Bind(App, App, u64),
    /// As `Bind`, from the first's latest activity.
    BindFromActivity(App, App, u64),
    BindIsolated(App, App),
    Unbind(App, App),
    /// The first takes an unstable reference to the provider of the second.
    Hold(App, App),
    HoldStable(App, App),
    Release(App, App),
    Instrument(App),
    /// From now on it reads no message.
    Hang(App),
    Kill(App),
    Crash(App),
    ForceStop(App),
}

pub struct World {
    sim: Sim,
    /// An attached client with root's rights. Steps know it as the app `shell`.
    pub shell: Caller,
}

impl Deref for World {
    type Target = Sim;

    fn deref(&self) -> &Sim {
        &self.sim
    }
}

impl DerefMut for World {
    fn deref_mut(&mut self) -> &mut Sim {
        &mut self.sim
    }
}

pub fn package(app: &str) -> String {
    format!("app.{app}")
}

pub fn component(app: &str, class: &str) -> ComponentName {
    ComponentName::new(package(app), format!("app.{app}.{class}"))
}

pub fn app_info(app: &str) -> PackageInfo {
    let name = |class| component(app, class);
    let mut isolated = ServiceInfo { isolated_process: true, ..ServiceInfo::new(name("Isolated")) };
    isolated.process = format!("app.{app}:isolated").into();
    let runner = InstrumentationInfo { name: name("Runner"), target_package: package(app) };
    PackageInfo { instrumentation: vec![runner], ..PackageInfo::new(package(app)) }
        .requesting(permission::FOREGROUND_SERVICE)
        .with(ActivityInfo::new(name("Main")).exported())
        .with(
            ActivityInfo {
                translucent: true,
                task_affinity: None,
                ..ActivityInfo::new(name("Dialog"))
            }
            .exported(),
        )
        .with(
            ServiceInfo { foreground_service_type: 1, ..ServiceInfo::new(name("Service")) }
                .exported(),
        )
        .with(isolated.exported())
        .with(ReceiverInfo::new(name("Receiver")).exported())
        .with(ProviderInfo::new(name("Provider"), app).exported())
}

/// A client has one connection to each app.
fn connection_to(host: App) -> ConnectionId {
    ConnectionId(host.bytes().map(u64::from).sum())
}

impl World {
    pub fn new() -> Self {
        let mut sim = Sim::new(Config::default());
        for app in APPS {
            // TREAT_LIKE_ACTIVITY needs this permission, which only a system app can hold.
            sim.install_system(app_info(app).requesting(permission::MANAGE_ACTIVITY_TASKS));
        }
        sim.install_system(PackageInfo { persistent: true, ..app_info(KEPT) });
        sim.boot();
        let shell = sim.client(0);
        Self { sim, shell }
    }

    pub fn after(steps: &[Step]) -> Self {
        let mut world = Self::new();
        world.play(steps);
        world
    }

    /// Takes each step, which must succeed, and lets the apps answer it.
    pub fn play(&mut self, steps: &[Step]) {
        for step in steps {
            self.begin(*step).unwrap_or_else(|error| panic!("{step:?}: {error}"));
            self.run();
        }
    }

    /// Takes a step, and leaves the apps' answers to come.
    pub fn begin(&mut self, step: Step) -> Result<()> {
        let to = |app, class| Intent::explicit(component(app, class));
        match step {
            Step::Open(app) => self.open(to(app, "Main"))?,
            Step::OpenDialog(app) => self.open(to(app, "Dialog"))?,
            Step::Press(key) => self.call(|core| core.inject_key(SHELL, key))?,
            Step::Wait(seconds) => self.advance(Duration::from_secs(seconds)),
            Step::Ping(app) => {
                self.call(|core| core.broadcast_intent(SHELL, to(app, "Receiver").into()))?
            }
            Step::PingUrgently(app) => {
                let intent = to(app, "Receiver").with_flags(RECEIVER_FOREGROUND);
                self.call(|core| core.broadcast_intent(SHELL, intent.into()))?
            }
            Step::Start(app) | Step::StartInForeground(app) => {
                let foreground = matches!(step, Step::StartInForeground(_));
                self.call(|core| core.start_service(SHELL, to(app, "Service"), None, foreground))?;
            }
            Step::Stop(app) => {
                _ = self.call(|core| core.stop_service(SHELL, to(app, "Service"), None))?
            }
            Step::Bind(client, host, flags) => self.bind(client, host, "Service", flags, None)?,
            Step::BindFromActivity(client, host, flags) => {
                let pid = self.who(client)?.pid;
                let own = self.activities.instances.keys().filter(|(owner, _)| *owner == pid);
                let activity = own.map(|(_, activity)| *activity).max();
                self.bind(client, host, "Service", flags, activity)?
            }
            Step::BindIsolated(client, host) => self.bind(client, host, "Isolated", 0, None)?,
            Step::Unbind(client, host) => {
                let client = self.who(client)?;
                self.call(|core| core.unbind_service(client, connection_to(host)))?;
            }
            Step::Hold(client, host) | Step::HoldStable(client, host) => {
                let (client, stable) = (self.who(client)?, matches!(step, Step::HoldStable(..)));
                self.call(|core| core.get_content_provider(client, host.into(), stable, WaitId(1)))?
            }
            Step::Release(client, host) => {
                let (client, provider) = (self.who(client)?, self.provider(host));
                self.call(|core| core.release_content_provider(client, provider))?
            }
            Step::Instrument(app) => {
                let (shell, runner) = (self.shell, component(app, "Runner"));
                self.call(|core| {
                    core.start_instrumentation(shell, runner, Bundle::new(), WaitId(1))
                })?
            }
            Step::Hang(app) => {
                let process = self.living(app)?;
                self.hung.insert(process);
            }
            Step::Kill(app) => {
                let process = self.living(app)?;
                self.kill(process)
            }
            Step::Crash(app) => {
                let process = self.living(app)?;
                self.event(Event::Exited(process, crate::ExitStatus::Signal(11)))
            }
            Step::ForceStop(app) => {
                self.call(|core| core.force_stop_package(SHELL, package(app)))?
            }
        }
        Ok(())
    }

    fn open(&mut self, intent: Intent) -> Result<()> {
        self.call(|core| core.start_activity(SHELL, StartRequest::new(intent))).map(drop)
    }

    fn bind(
        &mut self,
        client: App,
        host: App,
        class: &str,
        flags: u64,
        activity: Option<ActivityId>,
    ) -> Result<()> {
        let client = self.who(client)?;
        let request = BindRequest {
            intent: Intent::explicit(component(host, class)),
            resolved_type: None,
            connection: connection_to(host),
            flags: flags | bind_flags::AUTO_CREATE,
            activity,
        };
        self.call(|core| core.bind_service(client, request)).map(drop)
    }

    pub fn living(&self, app: &str) -> Result<ProcessId> {
        let process = if app == "shell" {
            self.core.process_of(self.shell)
        } else {
            self.process(&package(app))
        };
        process.ok_or_else(|| Error::illegal_state(format!("{app} is not running")))
    }

    pub fn is_running(&self, app: &str) -> bool {
        self.living(app).is_ok()
    }

    pub fn who(&self, app: &str) -> Result<Caller> {
        Ok(self.processes[&self.living(app)?].caller)
    }

    /// The id of the running provider of `authority`, or one that names nothing.
    pub fn provider(&self, authority: &str) -> ProviderId {
        let providers = self.json("providers");
        let mut providers = providers["providers"].as_array().unwrap().iter();
        let found = providers.find(|provider| provider["authorities"][0] == authority);
        ProviderId(found.map_or(0, |provider| provider["id"].as_u64().unwrap()))
    }

    /// The process of this full name.
    pub fn named(&self, name: &str) -> RunningProcess {
        let found = self.core.running_processes().into_iter().find(|process| process.name == name);
        found.unwrap_or_else(|| panic!("{name} is not running"))
    }

    pub fn app(&self, app: &str) -> RunningProcess {
        self.named(&package(app))
    }

    /// The exits of an app, latest first.
    pub fn exits(&self, app: &str) -> Vec<ExitInfo> {
        self.core.get_historical_process_exit_reasons(SHELL, package(app), 0).unwrap()
    }

    pub fn tune(&mut self, key: &str, value: &str) {
        self.call(|core| core.tune(SHELL, key.into(), value.into())).unwrap();
    }

    pub fn text(&self, words: &str) -> String {
        self.dump(words)
    }

    pub fn json(&self, section: &str) -> serde_json::Value {
        serde_json::from_str(&self.text(&format!("{section} --json"))).unwrap()
    }

    /// Takes out what `app` has been told so far, and returns the messages that `pick` chooses.
    pub fn heard<T>(&mut self, app: &str, pick: impl Fn(Message) -> Option<T>) -> Vec<T> {
        self.run();
        let process = self.living(app).unwrap();
        let (own, others) =
            std::mem::take(&mut self.handled).into_iter().partition(|(to, _)| *to == process);
        self.handled = others;
        Vec::into_iter(own).filter_map(|(_, message)| pick(message)).collect()
    }
}

/// Asserts that `result` is an error of this kind whose message has `text` in it.
#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(result: Result<T>, kind: ErrorKind, text: &str) {
    let error = result.expect_err(text);
    assert!(
        error.kind == kind && error.message.contains(text),
        "expected {kind:?} with {text:?}, got {error:?}"
    );
}
