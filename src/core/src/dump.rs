//! `dumpsys activity`: the table of sections, each of which its area writes.

use std::fmt::Write;

use amsd_model::protocol::Caller;
use amsd_model::text::Escaped;
use amsd_model::{Error, Result};
use serde_json::{json, Map, Value};

use crate::Core;

/// The words after a section's name.
#[derive(Clone, Debug, Default)]
pub struct DumpOptions {
    /// `--json`: write one JSON object in place of text.
    pub json: bool,
    /// `-a`: include everything.
    pub all: bool,
    /// `-p PACKAGE`: leave other packages out.
    pub package: Option<String>,
    /// The other words.
    pub args: Vec<String>,
}

impl DumpOptions {
    /// Takes the options that all dumps share out of `words`.
    pub fn parse(words: &[String]) -> Result<Self> {
        let mut options = Self::default();
        let mut words = words.iter();
        while let Some(word) = words.next() {
            match word.as_str() {
                "--json" => options.json = true,
                "-a" => options.all = true,
                "-p" => {
                    let missing = || Error::illegal_argument("Argument expected after \"-p\"");
                    options.package = Some(words.next().ok_or_else(missing)?.clone());
                }
                _ => options.args.push(word.clone()),
            }
        }
        Ok(options)
    }

    /// Whether records of `package` belong in the dump.
    pub fn shows(&self, package: &str) -> bool {
        self.package.as_deref().is_none_or(|only| only == package)
    }
}

/// Whether a bare `dumpsys activity` includes a section.
#[derive(PartialEq)]
enum Shown {
    Always,
    OnRequest,
}

/// Names, inclusion, writer and summary. A writer returns text or one JSON object.
struct Section(
    &'static [&'static str],
    Shown,
    fn(&Core, &DumpOptions) -> Result<String>,
    &'static str,
);

#[rustfmt::skip]
const SECTIONS: &[Section] = &[
    // Packages and permissions.
    Section(&["packages"], Shown::OnRequest, Core::dump_packages, "installed packages, or the one that is named"),

    // Services and broadcasts.
    Section(&["intents", "i"], Shown::Always, Core::dump_pending_intents, "pending intents"),
    Section(&["broadcasts", "b"], Shown::Always, Core::dump_broadcasts, "receivers, queues, sticky and recent broadcasts"),
    Section(&["services", "s", "service"], Shown::Always, Core::dump_services, "services and their clients, or those whose name has a word"),

    // Providers.
    Section(&["providers", "prov", "provider"], Shown::Always, Core::dump_providers, "running providers, their clients, and content observers"),
    Section(&["permissions", "perm"], Shown::Always, Core::dump_uri_grants, "URI grants"),

    // Activities.
    Section(&["starter"], Shown::Always, Core::dump_starter, "the last start, and why it landed where it did"),
    Section(&["recents", "r"], Shown::Always, Core::dump_recents, "the recent tasks; with -a, excluded ones too"),
    Section(&["activities", "a"], Shown::Always, Core::dump_activities, "stacks, tasks and activities"),
    Section(&["top"], Shown::OnRequest, Core::dump_top, "the top activity, and what it says about itself"),

    // Processes.
    Section(&["lastanr"], Shown::Always, Core::dump_last_anr, "the report of the latest ANR"),
    Section(&["processes", "p"], Shown::Always, Core::dump_processes, "processes and their ranks"),
    Section(&["lru"], Shown::OnRequest, Core::dump_lru, "processes, last used first"),
    Section(&["oom", "o"], Shown::OnRequest, Core::dump_oom, "processes, most important first"),
    Section(&["exit-info"], Shown::OnRequest, Core::dump_exit_info, "why processes ended"),

    // The core itself.
    Section(&["settings"], Shown::OnRequest, Core::dump_settings, "the configuration in force"),
    Section(&["timers"], Shown::OnRequest, Core::dump_timers, "the deadlines that are set"),
    Section(&["history"], Shown::OnRequest, Core::dump_history, "the latest events, from a serial number on"),
    Section(&["invariants"], Shown::OnRequest, Core::dump_invariants, "whether all records agree"),
];

impl Core {
    /// The output of `dumpsys activity WORDS`.
    pub fn dump(&self, caller: Caller, words: &[String]) -> Result<String> {
        self.enforce_permission(caller, "android.permission.DUMP", "dump ActivityManager")?;
        let mut options = DumpOptions::parse(words)?;
        let mut text = match (!options.args.is_empty()).then(|| options.args.remove(0)) {
            None => self.dump_all(&options)?,
            Some(name) if name == "-h" || name == "--help" => help(),
            Some(name) => match SECTIONS.iter().find(|section| section.0.contains(&&*name)) {
                Some(Section(_, _, write, _)) => write(self, &options)?,
                None => {
                    let name = Escaped(name);
                    let cause = format!("Bad activity command: {name}\nUse -h for help.");
                    return Err(Error::illegal_argument(cause));
                }
            },
        };
        if !text.ends_with('\n') {
            text.push('\n');
        }
        Ok(text)
    }

    fn dump_all(&self, options: &DumpOptions) -> Result<String> {
        let sections = SECTIONS.iter().filter(|section| section.1 == Shown::Always);
        let parts = sections.map(|section| section.2(self, options)).collect::<Result<Vec<_>>>()?;
        if !options.json {
            return Ok(parts.join("\n"));
        }
        let objects = parts.iter().filter_map(|part| serde_json::from_str::<Map<_, _>>(part).ok());
        Ok(Value::Object(objects.flatten().collect()).to_string())
    }

    fn dump_settings(&self, options: &DumpOptions) -> Result<String> {
        let keys = amsd_model::config::Config::KEYS.iter();
        let pairs = keys.map(|(key, _)| (*key, self.config.get(key).unwrap_or_default()));
        if options.json {
            let settings: Map<_, _> =
                pairs.map(|(key, value)| (key.into(), value.into())).collect();
            return Ok(json!({ "settings": settings }).to_string());
        }
        let lines: String = pairs.map(|(key, value)| format!("  {key}={value}\n")).collect();
        Ok(format!("ACTIVITY MANAGER SETTINGS (dumpsys activity settings)\n{lines}"))
    }

    fn dump_timers(&self, options: &DumpOptions) -> Result<String> {
        let timers = self.pending_timers();
        let timers = timers.map(|(timer, due)| (format!("{timer:?}"), due.as_millis() as u64));
        if options.json {
            let timers = timers.map(|(name, due)| json!({ "name": name, "due_uptime_ms": due }));
            return Ok(json!({ "timers": timers.collect::<Vec<_>>() }).to_string());
        }
        let lines: String = timers.map(|(name, due)| format!("  {name} at {due} ms\n")).collect();
        Ok(format!("ACTIVITY MANAGER TIMERS (dumpsys activity timers)\n{lines}"))
    }

    fn dump_invariants(&self, options: &DumpOptions) -> Result<String> {
        let broken = self.check_invariants().err();
        Ok(match broken {
            _ if options.json => json!({ "broken": broken }).to_string(),
            Some(broken) => format!("Broken: {}", Escaped(broken)),
            None => "All invariants hold.".to_owned(),
        })
    }
}

fn help() -> String {
    let mut text = String::from("Usage: dumpsys activity [SECTION] [-p PACKAGE] [--json]\n\n");
    for Section(names, _, _, summary) in SECTIONS {
        let _ = writeln!(text, "  {:<24} {summary}", names.join(", "));
    }
    text + "\nExample:\n  dumpsys activity activities --json\n"
}
