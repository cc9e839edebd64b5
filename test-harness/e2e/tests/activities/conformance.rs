//! The launch cases that Android's Compatibility Test Suite recorded.

use amsd_app::{ActivityId, ActivityManager, Intent, StartRequest};
use amsd_e2e::puppet::{Action, Puppet};
use amsd_e2e::{conformance_dir, quoted, soak_size, Device};
use serde_json::Value;

use crate::launch_cases::{Suite, System};

/// An activity that is none of the suite's, so that the app has a process to make the first start from.
const DOOR: &str = r#"<activity android:name=".Door" android:taskAffinity="door.alone"/>"#;

fn components(suite: &Suite) -> String {
    let activity = |(class, attributes): &(String, Vec<(String, String)>)| {
        let attributes: String =
            attributes.iter().map(|(key, value)| format!(r#" android:{key}="{value}""#)).collect();
        format!(r#"<activity android:name="{class}"{attributes}/>"#)
    };
    suite.activities.iter().map(activity).collect()
}

/// Each start is made by the app, on its main thread if it comes from an activity.
struct ByTheApp<'a>(&'a Device, &'a Puppet);

impl System for ByTheApp<'_> {
    fn start_from_context(&mut self, intent: Intent) {
        self.1.process().run(Action::StartActivity(intent));
    }

    fn start_from_activity(
        &mut self,
        source: ActivityId,
        intent: Intent,
        request_code: Option<i32>,
    ) {
        self.1.activity(source).run(match request_code {
            Some(code) => Action::StartActivityForResult(intent, code),
            None => Action::StartActivity(intent),
        });
    }

    fn settled_activities(&mut self) -> Value {
        self.0.wait_for_idle();
        self.0.dump("activities")
    }
}

#[test]
#[ignore = "needs the conformance data"]
fn every_launch_case_ends_as_on_android_when_the_activities_make_the_calls() {
    let dir = conformance_dir();
    let (suite, device) = (Suite::load(&dir), Device::new());
    let app = Puppet::install(&device, &suite.package, &(components(&suite) + DOOR));
    let manager = ActivityManager::connect().unwrap();
    let clear = || {
        // Unlike removing the tasks, this leaves the process alive.
        for task in manager.get_tasks(usize::MAX).unwrap() {
            if task.top_activity.is_some_and(|top| *top.package == suite.package) {
                manager.remove_sub_task(task.id, 0).unwrap();
            }
        }
        manager.wait_for_idle().unwrap();
    };
    manager.start_activity_and_wait(StartRequest::new(app.intent("Door"))).unwrap();
    clear();
    suite.assert_all(|case| {
        let outcome = suite.play(case, &mut ByTheApp(&device, &app));
        clear();
        outcome
    });
}

/// Each start is made by `am start`, on behalf of an activity that the tracer plays.
struct ByTheShell<'a>(&'a Device);

impl ByTheShell<'_> {
    fn start(&self, options: &str, intent: Intent) {
        let data =
            intent.data.map_or_else(String::new, |data| format!("-d {}", quoted(data.as_str())));
        self.0.sh(&format!(
            "am start {options} -n {} -f {:#x} {data}",
            quoted(intent.component.unwrap()),
            intent.flags
        ));
    }
}

impl System for ByTheShell<'_> {
    fn start_from_context(&mut self, intent: Intent) {
        self.start("-S", intent);
    }

    fn start_from_activity(
        &mut self,
        source: ActivityId,
        intent: Intent,
        request_code: Option<i32>,
    ) {
        let result = request_code.map_or_else(String::new, |code| format!("--for-result {code}"));
        self.start(&format!("--from {source} {result}"), intent);
    }

    fn settled_activities(&mut self) -> Value {
        self.0.wait_for_idle();
        self.0.dump("activities")
    }
}

#[test]
#[ignore = "needs the conformance data"]
fn launch_cases_end_as_on_android_when_the_shell_makes_the_calls() {
    let dir = conformance_dir();
    let (mut suite, device) = (Suite::load(&dir), Device::new());
    // Each start is a process here, so a quick run takes a sample.
    suite.cases = suite.cases.into_iter().step_by(soak_size(12, 1)).collect();
    device.install(&suite.package, &components(&suite));
    suite.assert_all(|case| suite.play(case, &mut ByTheShell(&device)));
}
