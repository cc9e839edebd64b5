//! What the statistics services share: their arguments and their help.

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use amsd_dump::DumpOptions;
use amsd_ipc::Dump;
use amsd_model::protocol::Caller;
use amsd_model::{Error, Result};

use crate::services::dump::write_dump;
use crate::system::System;

/// One of the services.
pub(super) trait Statistic: Send + Sync + 'static {
    const NAME: &'static str;
    /// What it shows, for `-h`.
    const SUMMARY: &'static str;

    /// Reads what concerns `subject`, or everything.
    fn read(&self, system: &System, subject: Option<&str>) -> Result<amsd_dump::Dump>;
}

pub(super) struct StatsService<S> {
    pub system: Arc<System>,
    pub statistic: S,
}

impl<S: Statistic> Dump for StatsService<S> {
    fn identify(&self, caller: Caller) -> Caller {
        self.system.identify(caller)
    }

    fn dump(&self, caller: Caller, out: &mut dyn Write, args: &[String]) -> Result<()> {
        write_dump(&self.system, caller, out, args, &|options| self.collect(&options))
    }
}

impl<S: Statistic> StatsService<S> {
    fn collect(&self, options: &DumpOptions) -> Result<amsd_dump::Dump> {
        let (name, summary) = (S::NAME, S::SUMMARY);
        let usage = || {
            format!("Usage: dumpsys {name} [PACKAGE] [--json]\n\n{summary}\n\nExample:\n  dumpsys {name} amsd.home\n")
        };
        let subject = match &options.args[..] {
            [] => options.package.as_deref(),
            [word] if word == "-h" || word == "--help" => {
                return Ok(amsd_dump::Dump::Help(usage()))
            }
            [word] if !word.starts_with('-') => Some(word.as_str()),
            words => {
                return Err(Error::illegal_argument(format!(
                    "Unknown arguments: {words:?}\n{}",
                    usage()
                )))
            }
        };
        self.statistic.read(&self.system, subject)
    }
}

/// The unit of most times in the statistics.
pub(super) fn millis(time: Duration) -> u64 {
    time.as_millis() as u64
}
