//! Reads and plays the launch cases in the conformance folder, whose README gives their format.
//!
//! The end-to-end tests include this file, so it knows the system only through [`System`].

use std::fs;
use std::path::{Path, PathBuf};

use amsd_model::intent::flags;
use amsd_model::{ActivityId, ComponentName, Intent};
use serde_json::Value;

/// What the cases are played on.
pub trait System {
    /// The app starts an activity from outside any activity.
    fn start_from_context(&mut self, intent: Intent);
    fn start_from_activity(
        &mut self,
        source: ActivityId,
        intent: Intent,
        request_code: Option<i32>,
    );
    /// `dumpsys activity activities --json`, once nothing is under way.
    fn settled_activities(&mut self) -> Value;
}

/// Tasks front first, each with the components and states of its activities, top first.
type Tasks = Vec<Vec<(String, String)>>;

pub struct Suite {
    pub package: String,
    /// Each activity's class, and the attributes that the manifest gives it.
    pub activities: Vec<(String, Vec<(String, String)>)>,
    pub cases: Vec<PathBuf>,
}

fn read(path: &Path) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

fn list(value: &Value) -> std::slice::Iter<'_, Value> {
    value.as_array().unwrap().iter()
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), String::from)
}

fn flag(name: &str) -> u32 {
    match name.trim().trim_start_matches("FLAG_ACTIVITY_") {
        "" => 0,
        "CLEAR_TASK" => flags::ACTIVITY_CLEAR_TASK,
        "CLEAR_TOP" => flags::ACTIVITY_CLEAR_TOP,
        "MULTIPLE_TASK" => flags::ACTIVITY_MULTIPLE_TASK,
        "NEW_DOCUMENT" => flags::ACTIVITY_NEW_DOCUMENT,
        "NEW_TASK" => flags::ACTIVITY_NEW_TASK,
        "NO_HISTORY" => flags::ACTIVITY_NO_HISTORY,
        "PREVIOUS_IS_TOP" => flags::ACTIVITY_PREVIOUS_IS_TOP,
        "REORDER_TO_FRONT" => flags::ACTIVITY_REORDER_TO_FRONT,
        "RESET_TASK_IF_NEEDED" => flags::ACTIVITY_RESET_TASK_IF_NEEDED,
        "SINGLE_TOP" => flags::ACTIVITY_SINGLE_TOP,
        other => panic!("unknown flag {other}"),
    }
}

fn intent(launch: &Value) -> Intent {
    let component = ComponentName::new(text(&launch["package"]), text(&launch["class"]));
    Intent {
        flags: launch["flags"]
            .as_str()
            .unwrap_or("")
            .split('|')
            .map(flag)
            .fold(0, |all, flag| all | flag),
        data: launch["data"].as_str().filter(|data| !data.is_empty()).map(Into::into),
        ..Intent::explicit(component)
    }
}

fn tasks<'a>(tasks: impl Iterator<Item = &'a Value>, name: &str) -> Tasks {
    let activity = |activity: &Value| (text(&activity[name]), text(&activity["state"]));
    tasks.map(|task| list(&task["activities"]).map(activity).collect()).collect()
}

fn dumped_tasks(dump: &Value) -> impl Iterator<Item = &Value> {
    list(&dump["stacks"]).flat_map(|stack| list(&stack["tasks"]))
}

impl Suite {
    pub fn load(conformance: &Path) -> Self {
        let dir = conformance.join("launch");
        let manifest = read(&dir.join("activities.json"));
        let activities = list(&manifest["activities"]).map(|activity| {
            let declared = activity["declared"].as_object().unwrap();
            (
                text(&activity["class"]),
                declared.iter().map(|(key, value)| (key.clone(), text(value))).collect(),
            )
        });
        let entries = |dir: PathBuf| fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path());
        let mut cases: Vec<_> = entries(dir.join("cases")).flat_map(entries).collect();
        cases.sort();
        assert!(cases.len() >= 70, "only {} cases were found", cases.len());
        Self { package: text(&manifest["package"]), activities: activities.collect(), cases }
    }

    /// Hands each case to `play`, and fails with all that went wrong.
    pub fn assert_all(&self, play: impl FnMut(&Path) -> Result<(), String>) {
        let failures: Vec<_> =
            self.cases.iter().map(PathBuf::as_path).map(play).filter_map(Result::err).collect();
        assert!(
            failures.is_empty(),
            "{} of {} cases failed:\n{}",
            failures.len(),
            self.cases.len(),
            failures.join("\n")
        );
    }

    /// Plays a case on a system in which the suite's package has no activity.
    pub fn play(&self, path: &Path, system: &mut impl System) -> Result<(), String> {
        let case = read(path);
        let (mut caller, mut dump) = (None, Value::Null);
        for (launches, states) in [("initialIntents", "initialStates"), ("act", "endStates")] {
            for launch in list(&case["setup"][launches]) {
                let intent = intent(launch);
                let target = intent.component.as_ref().unwrap().to_string();
                match caller {
                    None => system.start_from_context(intent),
                    Some(source) => system.start_from_activity(
                        source,
                        intent,
                        (launch["startForResult"] == true).then_some(1),
                    ),
                }
                dump = system.settled_activities();
                // The next start comes from the activity that was asked for, if that came up.
                let top = &dumped_tasks(&dump).next().unwrap()["activities"][0];
                if top["component"] == target {
                    caller = top["id"].as_u64().map(ActivityId);
                }
            }
            let full_screen = list(&case[states])
                .find(|state| state["launchedWindowingMode"] == "WINDOWING_MODE_UNDEFINED");
            let expected = tasks(list(&full_screen.unwrap()["tasks"]), "name");
            let mut found = tasks(dumped_tasks(&dump), "component");
            found.retain(|task| task[0].0.starts_with(&self.package));
            if found != expected {
                return Err(format!(
                    "{}, after {launches}:\n  expected {expected:?}\n  found    {found:?}",
                    path.display()
                ));
            }
        }
        Ok(())
    }
}
