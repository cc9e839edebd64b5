//! Activities, tasks and stacks, through real processes on the driver.

mod conformance;
#[path = "../../../../src/core/src/activities/tests/launch_cases.rs"]
mod launch_cases;
mod lifecycle;
mod scenarios;
mod tasks;
mod window;

use std::panic::{catch_unwind, AssertUnwindSafe};

use amsd_app::{keys, ActivityManager, Intent, StartRequest, StartResult};
use amsd_e2e::puppet::{Action, Actor, Outcome, Puppet};
use amsd_e2e::Device;
use serde_json::Value;

/// `Clear` is translucent, and `Turning` handles a rotation itself.
const ACTIVITIES: &str = r#"
    <activity android:name=".A" android:exported="true">
        <intent-filter>
            <action android:name="android.intent.action.MAIN"/>
            <category android:name="android.intent.category.LAUNCHER"/>
        </intent-filter>
    </activity>
    <activity android:name=".B" android:exported="true"/>
    <activity android:name=".Clear" android:theme="@android:style/Theme.Translucent"/>
    <activity android:name=".Turning" android:configChanges="orientation|screenSize"/>
    <activity android:name=".Remote" android:process=":remote"/>
    <activity android:name=".Task" android:launchMode="singleTask"/>
    <activity android:name=".Alone" android:launchMode="singleInstance"/>"#;

/// The device, with the puppet `com.a`. Every helper returns once the system is idle.
struct Phone {
    app: Puppet,
    manager: ActivityManager,
    device: Device,
}

impl Phone {
    fn new() -> Self {
        let device = Device::new();
        // These tests are about order, which a slow machine must not upset.
        device.tune("timeout.pause", "30s");
        let app = Puppet::install(&device, "com.a", ACTIVITIES);
        Self { app, manager: ActivityManager::connect().unwrap(), device }
    }

    /// Plays each case with the app stopped and home in front. Setting up a device for each would take longer than all of them.
    fn play(&self, cases: &[fn(&Phone)]) {
        let failed = cases.iter().filter(|case| {
            self.manager.force_stop_package("com.a".into()).unwrap();
            self.press(keys::HOME);
            self.callbacks();
            catch_unwind(AssertUnwindSafe(|| case(self))).is_err()
        });
        assert_eq!(failed.count(), 0, "cases failed");
    }

    fn settle(&self) {
        self.manager.wait_for_idle().unwrap();
    }

    /// A start from the shell.
    fn open(&self, intent: Intent) -> StartResult {
        let result = self.manager.start_activity(StartRequest::new(intent)).unwrap();
        self.settle();
        result
    }

    fn run(&self, activity: &Actor, action: Action) -> Outcome {
        let outcome = activity.run(action);
        self.settle();
        outcome
    }

    /// Opens the first activity, has each start the next, and forgets the callbacks.
    fn stack_up<const N: usize>(&self, classes: [&str; N]) -> [Actor; N] {
        let mut below: Option<Actor> = None;
        let activities = classes.map(|class| {
            match &below {
                None => _ = self.open(self.app.intent(class)),
                Some(below) => _ = self.run(below, Action::StartActivity(self.app.intent(class))),
            }
            below.insert(self.app.top(class)).clone()
        });
        self.callbacks();
        activities
    }

    fn press(&self, key: i32) {
        self.manager.inject_key(key).unwrap();
        self.settle();
    }

    /// The lifecycle callbacks since the last call, as `A.Create A.top+`.
    fn callbacks(&self) -> String {
        self.settle();
        let others = ["Application.", "UserLeaveHint", "TrimMemory", "KeyDown", "BackPressed"];
        let log = self
            .app
            .take_log()
            .into_iter()
            .filter(|line| !others.iter().any(|word| line.contains(word)));
        Vec::from_iter(log)
            .join(" ")
            .replace("onTopResumedActivityChanged(true)", "top+")
            .replace("onTopResumedActivityChanged(false)", "top-")
            .replace(".on", ".")
    }

    /// The tasks front first, each top first, as `B A | Home`.
    fn tasks(&self) -> String {
        let dump = self.device.dump("activities");
        let list = |value: &Value| value.as_array().unwrap().clone();
        let name = |activity: &Value| {
            activity["component"].as_str().unwrap().rsplit('.').next().unwrap().to_owned()
        };
        let tasks = list(&dump["stacks"]).into_iter().flat_map(|stack| list(&stack["tasks"]));
        Vec::from_iter(
            tasks.map(|task| Vec::from_iter(list(&task["activities"]).iter().map(name)).join(" ")),
        )
        .join(" | ")
    }

    /// `kill -9` of an activity's process, and the wait until the server knows.
    fn kill(&self, activity: &Actor) {
        let pid = activity.process.pid;
        self.device.sh(&format!("kill -9 {pid}"));
        amsd_e2e::wait_until_true("the server has seen the death", || {
            self.device.processes().iter().all(|process| process.pid != pid)
        });
        self.settle();
    }
}
