//! The server's state, as `dumpsys activity SECTION --json` shows it.

use std::io;

use amsd_ipc::backend;
use serde::de::DeserializeOwned;
use serde::Deserialize;
use serde_json::Value;

use crate::Device;

/// A task, with its activities top first.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[allow(missing_docs)] // The fields are the dump's.
pub struct Task {
    pub id: u64,
    pub activities: Vec<Activity>,
}

/// An activity record.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[allow(missing_docs)] // The fields are the dump's.
pub struct Activity {
    pub id: u64,
    pub component: String,
    pub state: String,
}

/// A process record.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[allow(missing_docs)] // The fields are the dump's.
pub struct Process {
    pub name: String,
    pub pid: i32,
    pub uid: u32,
    pub adj: i32,
    pub frozen: bool,
}

impl Task {
    /// The last part of each activity's class, top first.
    pub fn names(&self) -> Vec<&str> {
        self.activities.iter().map(Activity::name).collect()
    }
}

impl Activity {
    /// The last part of its class: `Main`.
    pub fn name(&self) -> &str {
        simple_name(&self.component)
    }
}

pub(crate) fn simple_name(component: &str) -> &str {
    component.rsplit(['.', '/']).next().unwrap_or(component)
}

impl Device {
    /// A section of `dumpsys activity`, with any further words, as JSON.
    #[track_caller]
    pub fn dump(&self, section: &str) -> Value {
        let words = format!("{section} --json");
        let direct = dump(&self.config().service_name, &words);
        // The tool has the better report of what went wrong.
        let text = direct.unwrap_or_else(|| self.sh(&format!("dumpsys activity {words}")));
        serde_json::from_str(&text).unwrap_or_else(|error| panic!("{error} in {text}"))
    }

    /// The tasks outside the home stack, front first.
    #[track_caller]
    pub fn tasks(&self) -> Vec<Task> {
        self.tasks_of(|stack| stack["id"] != 0)
    }

    /// The top activity of the front task, which may be home.
    #[track_caller]
    pub fn top(&self) -> Activity {
        let mut activities = self.tasks_of(|_| true).into_iter().flat_map(|task| task.activities);
        activities.next().expect("there is no activity at all")
    }

    /// The running processes.
    #[track_caller]
    pub fn processes(&self) -> Vec<Process> {
        typed(&self.dump("processes")["processes"])
    }

    /// The running process called `name`.
    #[track_caller]
    pub fn process(&self, name: &str) -> Option<Process> {
        self.processes().into_iter().find(|process| process.name == name)
    }

    #[track_caller]
    fn tasks_of(&self, wanted: impl Fn(&Value) -> bool) -> Vec<Task> {
        let stacks: Vec<Value> = typed(&self.dump("activities")["stacks"]);
        let stacks = stacks.iter().filter(|stack| wanted(stack));
        stacks.flat_map(|stack| typed::<Vec<Task>>(&stack["tasks"])).collect()
    }
}

fn dump(service: &str, words: &str) -> Option<String> {
    let service = backend::check_service(service).ok()??;
    let words: Vec<String> = words.split_whitespace().map(String::from).collect();
    let (reader, writer) = io::pipe().ok()?;
    let text = std::thread::spawn(|| io::read_to_string(reader));
    backend::dump(&service, writer.into(), &words).ok()?;
    text.join().ok()?.ok()
}

#[track_caller]
fn typed<T: DeserializeOwned>(value: &Value) -> T {
    T::deserialize(value).unwrap_or_else(|error| panic!("{error} in {value}"))
}
