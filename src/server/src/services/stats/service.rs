//! What the statistics services share: their arguments, and the choice of text or JSON.

use std::io::Write;
use std::sync::Arc;

use amsd_core::DumpOptions;
use amsd_ipc::Dump;
use amsd_model::protocol::Caller;
use amsd_model::{Error, Result};
use serde_json::Value;

use crate::services::dump::write_dump;
use crate::system::System;

/// One of the services.
pub(super) trait Statistic: Send + Sync + 'static {
    const NAME: &'static str;
    /// What it shows, for `-h`.
    const SUMMARY: &'static str;
    type Reading;

    /// Reads what concerns `subject`, or everything.
    fn read(&self, system: &System, subject: Option<&str>) -> Result<Self::Reading>;
    fn text(reading: &Self::Reading) -> String;
    fn json(reading: &Self::Reading) -> Value;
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
        write_dump(&self.system, caller, out, || self.render(DumpOptions::parse(args)?))
    }
}

impl<S: Statistic> StatsService<S> {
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
        let reading = self.statistic.read(&self.system, subject)?;
        Ok(if options.json { format!("{}\n", S::json(&reading)) } else { S::text(&reading) })
    }
}
