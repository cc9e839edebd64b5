//! Any one dump, and how it is written out.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use serde::Serialize;

use crate::activity::*;
use crate::package::PackagesDump;
use crate::stats::*;
use crate::window::WindowDump;
use crate::write_json;

/// The answer to one `dumpsys` command.
#[derive(Serialize)]
#[serde(untagged)]
#[allow(missing_docs)] // Each struct says what it is.
pub enum Dump {
    /// A usage text, which is the same with `--json`.
    Help(String),
    Overview(Box<OverviewDump>),
    Packages(PackagesDump),
    PendingIntents(PendingIntentsDump),
    Broadcasts(BroadcastsDump),
    Services(ServicesDump),
    ServiceClients(ServiceClientsDump),
    Providers(ProvidersDump),
    UriGrants(UriGrantsDump),
    Starter(StarterDump),
    Recents(RecentsDump),
    Activities(ActivitiesDump),
    Top(Box<TopDump>),
    LastAnr(LastAnrDump),
    Processes(ProcessesDump),
    Lru(LruDump),
    Oom(OomDump),
    ExitInfo(ExitInfoDump),
    Settings(SettingsDump),
    Timers(TimersDump),
    History(HistoryDump),
    Invariants(InvariantsDump),
    Window(WindowDump),
    MemInfo(MemInfoDump),
    CpuInfo(CpuInfoDump),
    ProcStats(ProcStatsDump),
    UsageStats(UsageStatsDump),
    BatteryStats(BatteryStatsDump),
}

impl Dump {
    /// Writes the text, or one line of JSON. It goes out in pieces, and is never whole in memory.
    pub fn write_to(&self, out: &mut dyn Write, json: bool) -> io::Result<()> {
        let mut out = BufWriter::new(out);
        if json && !matches!(self, Self::Help(_)) {
            write_json(&mut out, self)?;
        } else {
            write!(out, "{}", self.text())?;
        }
        out.flush()
    }

    /// What [`write_to`](Self::write_to) writes.
    pub fn render(&self, json: bool) -> String {
        let mut bytes = Vec::new();
        // Writing to a vector cannot fail.
        let _ = self.write_to(&mut bytes, json);
        String::from_utf8_lossy(&bytes).into_owned()
    }

    fn text(&self) -> &dyn Display {
        match self {
            Self::Help(text) => text,
            Self::Overview(dump) => dump,
            Self::Packages(dump) => dump,
            Self::PendingIntents(dump) => dump,
            Self::Broadcasts(dump) => dump,
            Self::Services(dump) => dump,
            Self::ServiceClients(dump) => dump,
            Self::Providers(dump) => dump,
            Self::UriGrants(dump) => dump,
            Self::Starter(dump) => dump,
            Self::Recents(dump) => dump,
            Self::Activities(dump) => dump,
            Self::Top(dump) => dump,
            Self::LastAnr(dump) => dump,
            Self::Processes(dump) => dump,
            Self::Lru(dump) => dump,
            Self::Oom(dump) => dump,
            Self::ExitInfo(dump) => dump,
            Self::Settings(dump) => dump,
            Self::Timers(dump) => dump,
            Self::History(dump) => dump,
            Self::Invariants(dump) => dump,
            Self::Window(dump) => dump,
            Self::MemInfo(dump) => dump,
            Self::CpuInfo(dump) => dump,
            Self::ProcStats(dump) => dump,
            Self::UsageStats(dump) => dump,
            Self::BatteryStats(dump) => dump,
        }
    }
}
