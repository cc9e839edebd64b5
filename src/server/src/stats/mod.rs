//! The statistics services. They have no calls, and take their readings only when dumped.

mod batterystats;
mod cpuinfo;
mod meminfo;
mod procstats;
mod usagestats;

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use amsd_core::DumpOptions;
use amsd_ipc::{dump_service, Binder, Dump};
use amsd_model::protocol::{Caller, RunningProcess};
use amsd_model::text::Escaped;
use amsd_model::{Error, Result};
use serde_json::Value;

use crate::system::System;

/// One of the services.
trait Statistic: Send + Sync + 'static {
    const NAME: &'static str;
    /// What it shows, for `-h`.
    const SUMMARY: &'static str;
    type Reading;

    /// Reads what concerns `subject`, or everything.
    fn read(&self, system: &System, subject: Option<&str>) -> Result<Self::Reading>;
    fn text(reading: &Self::Reading) -> String;
    fn json(reading: &Self::Reading) -> Value;
}

struct Service<S>(Arc<System>, S);

impl<S: Statistic> Dump for Service<S> {
    fn identify(&self, caller: Caller) -> Caller {
        self.0.identify(caller)
    }

    fn dump(&self, caller: Caller, out: &mut dyn Write, args: &[String]) -> Result<()> {
        self.0.dump(caller, out, || self.render(DumpOptions::parse(args)?))
    }
}

impl<S: Statistic> Service<S> {
    fn render(&self, options: DumpOptions) -> Result<String> {
        let (name, summary) = (S::NAME, S::SUMMARY);
        let usage = || {
            format!("Usage: dumpsys {name} [PACKAGE] [--json]\n\n{summary}\n\nExample:\n  dumpsys {name} amsd.home\n")
        };
        let subject = match &options.args[..] {
            [] => options.package.as_deref(),
            [word] if word == "-h" || word == "--help" => return Ok(usage()),
            [word] if !word.starts_with('-') => Some(word.as_str()),
            words => {
                return Err(Error::illegal_argument(format!(
                    "Unknown arguments: {words:?}\n{}",
                    usage()
                )))
            }
        };
        let reading = self.1.read(&self.0, subject)?;
        Ok(if options.json { format!("{}\n", S::json(&reading)) } else { S::text(&reading) })
    }
}

/// Each service with its name.
pub(crate) fn services(system: &Arc<System>) -> [(&'static str, Binder); 5] {
    fn serve<S: Statistic>(system: &Arc<System>, statistic: S) -> (&'static str, Binder) {
        (S::NAME, dump_service(Arc::new(Service(system.clone(), statistic))))
    }
    [
        serve(system, meminfo::MemInfo),
        serve(system, cpuinfo::CpuInfo::default()),
        serve(system, procstats::ProcStats),
        serve(system, usagestats::UsageStats),
        serve(system, batterystats::BatteryStats),
    ]
}

/// The living processes of a package, with a name or with a pid; or all.
fn processes(system: &System, subject: Option<&str>) -> Result<Vec<RunningProcess>> {
    let mut processes = system.lock().core.running_processes();
    let Some(subject) = subject else { return Ok(processes) };
    processes.retain(|RunningProcess { name, pid, packages, .. }| {
        name == subject
            || subject.parse() == Ok(*pid)
            || packages.iter().any(|package| package == subject)
    });
    match processes.is_empty() {
        true => Err(Error::illegal_argument(format!("No process found for: {}", Escaped(subject)))),
        false => Ok(processes),
    }
}

/// Fails if `subject` names a package that is not installed.
fn check_package(core: &amsd_core::Core, subject: Option<&str>) -> Result<()> {
    match subject.filter(|package| core.package(package).is_none()) {
        Some(package) => {
            Err(Error::illegal_argument(format!("Unknown package: {}", Escaped(package))))
        }
        None => Ok(()),
    }
}

fn millis(time: Duration) -> u64 {
    time.as_millis() as u64
}

/// As Android's statistics write a duration: `1h 0m 5s 20ms`.
fn spelled(time: Duration) -> String {
    let ms = millis(time);
    let parts = [(ms / 3_600_000, "h"), (ms / 60_000 % 60, "m"), (ms / 1000 % 60, "s")];
    let parts = parts.into_iter().skip_while(|(count, _)| *count == 0).chain([(ms % 1000, "ms")]);
    parts.map(|(count, unit)| format!("{count}{unit}")).collect::<Vec<_>>().join(" ")
}

/// `part` of `whole`, with a decimal while it is small.
fn percent(part: u64, whole: u64) -> String {
    let share = part as f64 * 100.0 / whole.max(1) as f64;
    format!("{share:.*}%", usize::from(part > 0 && share < 9.95))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_and_shares_are_written_as_on_android() {
        let spelled = [0, 61_000, 3_605_020].map(|ms| spelled(Duration::from_millis(ms)));
        assert_eq!(spelled, ["0ms", "1m 1s 0ms", "1h 0m 5s 20ms"]);
        assert_eq!([percent(0, 0), percent(1, 80), percent(2, 3)], ["0%", "1.2%", "67%"]);
    }
}
