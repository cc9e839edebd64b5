//! Drives the puppet: an app that plays any manifest, reports each callback and does as it is told.
//!
//! ```ignore
//! let app = Puppet::install(&device, "com.a", r#"<activity android:name=".A"/>"#);
//! app.on("A", "onCreate", [Action::SetResult(RESULT_OK, None)]);
//! device.start("com.a/.A");
//! app.top("A").run(Action::Finish);
//! app.wait_for("A", "onDestroy");
//! ```
//!
//! A callback is recorded before it returns, so after `wait_for_idle` none that the server waited
//! for is missing. Classes are named by their last part. Never call a frozen process: as on
//! Android, that gets it killed.

mod handles;
mod recorder;

use std::sync::Arc;

use amsd_app::{ActivityId, ActivityManager, ComponentName, Intent, Pid};
use puppet_protocol::Target;
pub use puppet_protocol::{Action, Event, Holding, Outcome, State};

pub use self::handles::{Actor, PuppetProcess, RelayedCalls};
use self::recorder::{Recorder, Script};
use crate::{manifest, Device};

/// Makes a manifest the puppet's. It goes inside `<application>`.
pub const META_DATA: &str =
    r#"<meta-data android:name="amsd.library" android:value="libpuppet.so"/>"#;

/// Controls one package that the puppet plays, across all its processes and their restarts.
#[derive(Clone)]
pub struct Puppet {
    package: String,
    recorder: Arc<Recorder>,
}

fn bare(class: &str) -> &str {
    class.trim_start_matches('.')
}

impl Puppet {
    /// Installs a package with these `components`, for target SDK 34.
    #[track_caller]
    pub fn install(device: &Device, package: &str, components: &str) -> Self {
        Self::install_with(device, package, "", components)
    }

    /// As [`install`](Self::install), with permissions and the like `outside` the application.
    #[track_caller]
    pub fn install_with(device: &Device, package: &str, outside: &str, components: &str) -> Self {
        let puppet = Self::new(package);
        device.install_code(
            &manifest(package, outside, &format!("{META_DATA}{components}")),
            "puppet",
        );
        puppet
    }

    /// Listens for the processes of a package that the test installs itself, with [`META_DATA`].
    #[track_caller]
    pub fn new(package: &str) -> Self {
        ActivityManager::connect().expect("the activity manager");
        let puppet = Self { package: package.into(), recorder: Arc::default() };
        puppet.register();
        puppet
    }

    /// Lets new processes find the test again, after servicemanager was restarted.
    #[track_caller]
    pub fn register(&self) {
        self.recorder.register(&self.package);
    }

    /// The name of one of its classes.
    pub fn component(&self, class: &str) -> ComponentName {
        ComponentName::new(&*self.package, format!(".{}", bare(class)))
    }

    /// An explicit intent for one of its classes.
    pub fn intent(&self, class: &str) -> Intent {
        Intent::explicit(self.component(class))
    }

    /// From now on, `callback` of `class` performs `actions`. This replaces an earlier script.
    pub fn on(&self, class: &str, callback: &str, actions: impl IntoIterator<Item = Action>) {
        self.script(class, callback, |script| script.always = actions.into_iter().collect());
    }

    /// The next `callback` of `class` that has no such script yet performs `actions` instead.
    pub fn once(&self, class: &str, callback: &str, actions: impl IntoIterator<Item = Action>) {
        self.script(class, callback, |script| script.once.push_back(actions.into_iter().collect()));
    }

    fn script(&self, class: &str, callback: &str, change: impl FnOnce(&mut Script)) {
        let name = format!("{}.{callback}", bare(class));
        change(self.recorder.lock().scripts.entry(name).or_default());
    }

    /// The callbacks since the last [`take_log`](Self::take_log).
    pub fn events(&self) -> Vec<Event> {
        self.recorder.lock().events.iter().map(|(event, _)| event.clone()).collect()
    }

    /// Those callbacks as `Class.callback`.
    pub fn log(&self) -> Vec<String> {
        self.events().iter().map(Event::name).collect()
    }

    /// As [`log`](Self::log), and forgets them.
    pub fn take_log(&self) -> Vec<String> {
        self.recorder.lock().events.drain(..).map(|(event, _)| event.name()).collect()
    }

    /// The first such callback that this has not returned before, once there is one.
    #[track_caller]
    pub fn wait_for(&self, class: &str, callback: &str) -> Event {
        self.recorder.wait(&format!("{} reports {class}.{callback}", self.package), |records| {
            let mut fresh = records.events.iter_mut().filter(|(_, seen)| !seen);
            let (event, seen) =
                fresh.find(|(it, _)| it.class == bare(class) && it.callback == callback)?;
            *seen = true;
            Some(event.clone())
        })
    }

    /// The package's main process, once one is alive.
    #[track_caller]
    pub fn process(&self) -> PuppetProcess {
        self.process_named(&self.package)
    }

    /// The latest living process of this full name, once there is one.
    #[track_caller]
    pub fn process_named(&self, name: &str) -> PuppetProcess {
        self.recorder.wait(&format!("the process {name} runs"), |records| {
            records.living().rfind(|process| process.name == name).cloned()
        })
    }

    /// The processes that are alive now, oldest first.
    pub fn processes(&self) -> Vec<PuppetProcess> {
        self.recorder.lock().living().cloned().collect()
    }

    /// Waits until Binder has reported the death of a process of this package.
    #[track_caller]
    pub fn wait_for_death(&self, pid: Pid) {
        self.recorder.wait(&format!("pid {pid} dies"), |records| records.dead.get(&pid).copied());
    }

    /// The activity with this token, once it has a living instance.
    #[track_caller]
    pub fn activity(&self, id: impl Into<ActivityId>) -> Actor {
        let id = id.into();
        self.actor(
            &format!("activity {id} is created"),
            |it| matches!(it.1, Target::Activity(own) if own == id),
        )
    }

    /// The living instance of an activity class that was created last, once there is one.
    #[track_caller]
    pub fn top(&self, class: &str) -> Actor {
        self.actor(&format!("an activity {class} is created"), |it| {
            it.0 == bare(class) && matches!(it.1, Target::Activity(_))
        })
    }

    /// The service of this class, once it has a living instance.
    #[track_caller]
    pub fn service(&self, class: &str) -> Actor {
        self.actor(&format!("the service {class} is created"), |it| {
            it.0 == bare(class) && matches!(it.1, Target::Service(_))
        })
    }

    #[track_caller]
    fn actor(&self, what: &str, wanted: impl Fn((&str, Target)) -> bool) -> Actor {
        self.recorder.wait(what, |records| {
            let newest_first = records.instances.iter().rev();
            let mut matching = newest_first.filter(|(_, class, target)| wanted((class, *target)));
            matching.find_map(|(pid, _, target)| {
                let process = records.living().find(|process| process.pid == *pid)?;
                Some(process.actor(*target))
            })
        })
    }
}
