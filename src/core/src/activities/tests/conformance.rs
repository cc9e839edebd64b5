//! The launch cases that Android's Compatibility Test Suite recorded, played on the core.

use std::path::Path;

use amsd_model::protocol::StartRequest;
use amsd_model::{ActivityId, ActivityInfo, ComponentName, DocumentLaunchMode, Intent, LaunchMode};

use super::launch_cases::{Suite, System};
use super::Phone;

impl System for Phone {
    fn start_from_context(&mut self, intent: Intent) {
        let uid = self.core.package_uid(&intent.component.as_ref().unwrap().package).unwrap();
        let app = self.client(uid);
        self.act(|core| core.start_activity(app, StartRequest::new(intent)));
    }

    fn start_from_activity(
        &mut self,
        source: ActivityId,
        intent: Intent,
        request_code: Option<i32>,
    ) {
        self.start_from(source, intent, request_code);
    }

    fn settled_activities(&mut self) -> serde_json::Value {
        serde_json::from_str(&self.dump("activities --json")).unwrap()
    }
}

fn declare(package: &str, class: &str, attributes: &[(String, String)]) -> ActivityInfo {
    let mut info = ActivityInfo::new(ComponentName::new(package, class));
    for (attribute, value) in attributes {
        match (attribute.as_str(), value.as_str()) {
            ("launchMode", "standard") => {}
            ("launchMode", "singleTop") => info.launch_mode = LaunchMode::SingleTop,
            ("launchMode", "singleTask") => info.launch_mode = LaunchMode::SingleTask,
            ("launchMode", "singleInstance") => info.launch_mode = LaunchMode::SingleInstance,
            ("launchMode", "singleInstancePerTask") => {
                info.launch_mode = LaunchMode::SingleInstancePerTask
            }
            ("documentLaunchMode", "intoExisting") => {
                info.document_launch_mode = DocumentLaunchMode::IntoExisting
            }
            ("documentLaunchMode", "always") => {
                info.document_launch_mode = DocumentLaunchMode::Always
            }
            ("documentLaunchMode", "never") => {
                info.document_launch_mode = DocumentLaunchMode::Never
            }
            ("taskAffinity", affinity) => info.task_affinity = Some(affinity.into()),
            ("allowTaskReparenting", "true") => info.allow_task_reparenting = true,
            ("clearTaskOnLaunch", "true") => info.clear_task_on_launch = true,
            ("noHistory", "true") => info.no_history = true,
            ("relinquishTaskIdentity", "true") => info.relinquish_task_identity = true,
            other => panic!("unknown attribute {other:?}"),
        }
    }
    info
}

#[test]
#[ignore = "needs the conformance data"]
fn every_launch_case_ends_as_on_android() {
    let given = std::env::var_os("AMSD_CONFORMANCE").unwrap_or("../shared/conformance".into());
    let dir = Path::new("../..").join(given);
    assert!(dir.is_dir(), "there is no conformance data in {}", dir.display());
    let suite = Suite::load(&dir);
    let activities = suite
        .activities
        .iter()
        .map(|(class, attributes)| declare(&suite.package, class, attributes));
    suite.assert_all(|case| suite.play(case, &mut Phone::new(activities.clone())));
}
