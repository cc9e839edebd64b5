//! `released.json` has a sample of each dump with every released field. Only ever add to it.

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::{Dump, Section};

fn released() -> Map<String, Value> {
    serde_json::from_str(include_str!("released.json")).unwrap()
}

fn read<T: DeserializeOwned>(json: &str) -> T {
    serde_json::from_str(json).unwrap_or_else(|error| panic!("{error} in {json}"))
}

/// Reads the JSON of a section or a service into its struct.
fn read_dump(name: &str, json: &str) -> Dump {
    match name {
        "overview" => Dump::Overview(read(json)),
        "packages" => Dump::Packages(read(json)),
        "intents" => Dump::PendingIntents(read(json)),
        "broadcasts" => Dump::Broadcasts(read(json)),
        "services" => Dump::Services(read(json)),
        "providers" => Dump::Providers(read(json)),
        "permissions" => Dump::UriGrants(read(json)),
        "starter" => Dump::Starter(read(json)),
        "recents" => Dump::Recents(read(json)),
        "activities" => Dump::Activities(read(json)),
        "top" => Dump::Top(read(json)),
        "lastanr" => Dump::LastAnr(read(json)),
        "processes" => Dump::Processes(read(json)),
        "lru" => Dump::Lru(read(json)),
        "oom" => Dump::Oom(read(json)),
        "exit-info" => Dump::ExitInfo(read(json)),
        "settings" => Dump::Settings(read(json)),
        "timers" => Dump::Timers(read(json)),
        "history" => Dump::History(read(json)),
        "invariants" => Dump::Invariants(read(json)),
        "window" => Dump::Window(read(json)),
        "meminfo" => Dump::MemInfo(read(json)),
        "cpuinfo" => Dump::CpuInfo(read(json)),
        "procstats" => Dump::ProcStats(read(json)),
        "usagestats" => Dump::UsageStats(read(json)),
        "batterystats" => Dump::BatteryStats(read(json)),
        _ => panic!("no struct for {name}"),
    }
}

/// `written` may have gained fields, but must have all of `released` with the same values.
fn assert_includes(written: &Value, released: &Value, path: &str) {
    match (written, released) {
        (Value::Object(written), Value::Object(released)) => {
            for (key, value) in released {
                let path = format!("{path}.{key}");
                let Some(found) = written.get(key) else { panic!("{path} is gone") };
                assert_includes(found, value, &path);
            }
        }
        (Value::Array(written), Value::Array(released)) => {
            assert_eq!(written.len(), released.len(), "{path}");
            for (written, released) in written.iter().zip(released) {
                assert_includes(written, released, path);
            }
        }
        _ => assert_eq!(written, released, "{path}"),
    }
}

fn assert_round_trip(name: &str, sample: &Value) {
    let written = read_dump(name, &sample.to_string()).render(true);
    assert_includes(&read(&written), sample, name);
    assert_eq!(read_dump(name, &written).render(true), written);
    assert_eq!(written.find('\n'), Some(written.len() - 1), "{name} is not one line");
}

#[test]
fn each_dump_keeps_its_released_fields_and_reads_back() {
    let released = released();
    for name in Section::names() {
        assert!(released.contains_key(name), "add a sample of {name} to released.json");
    }
    for (name, sample) in &released {
        assert_round_trip(name, sample);
    }
}

#[test]
fn the_overview_is_one_object_with_the_fields_of_its_sections() {
    let released = released();
    let mut merged = Map::new();
    let sections = "intents broadcasts services providers permissions starter recents activities \
                    lastanr processes";
    for name in sections.split(' ') {
        for (key, value) in released[name].as_object().unwrap() {
            assert_eq!(merged.insert(key.clone(), value.clone()), None, "two sections have {key}");
        }
    }
    assert_round_trip("overview", &Value::Object(merged));
}

#[test]
fn help_is_text_even_with_json() {
    assert_eq!(Dump::Help(Section::help()).render(true), Section::help());
}

#[test]
fn the_statistics_have_androids_text() {
    let released = released();
    let dump = |name: &str| read_dump(name, &released[name].to_string());
    assert_eq!(
        dump("batterystats").render(false),
        "Statistics since boot:\n  10001:\n    Total cpu time: u=1s 200ms s=30ms\n    Apk a\n"
    );
    assert_eq!(
        dump("cpuinfo").render(false),
        "Load: 0.50 / 0.25 / 0.00
CPU usage from 1000ms to 0ms ago:
  15% 7/a: 12% user + 3.0% kernel / faults: 90 minor 1 major
25% TOTAL: 15% user + 9.0% kernel + 1.0% iowait
"
    );
    assert_eq!(
        dump("meminfo").render(false),
        "Applications Memory Usage (in Kilobytes):
Uptime: 9000 Realtime: 9000

Total PSS by process:
     1,500K: a (pid 7)

Total PSS by OOM adjustment:
     1,500K: Foreground
         1,500K: a (pid 7)

Total RAM: 1,000,000K
 Free RAM: 700,000K (0K cached pss + 700,000K available)
 Used RAM: 300,000K
"
    );
}
