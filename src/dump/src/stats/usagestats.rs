//! `dumpsys usagestats`.

use std::fmt::{self, Display};
use std::sync::Arc;

use amsd_model::text::Escaped;
use serde::{Deserialize, Serialize};

use super::format::duration;

/// `dumpsys usagestats`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UsageStatsDump {
    /// The packages that have been in front since boot.
    pub packages: Vec<PackageUsage>,
}

/// How much one package has been used since boot.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PackageUsage {
    /// Its name.
    pub package: Arc<str>,
    /// How often it came to the front.
    pub launches: u64,
    /// How long it was in front.
    pub foreground_ms: u64,
    /// When it was last in front, in Unix time.
    pub last_used_ms: u64,
    /// The same as a date, in the server's time zone.
    #[serde(skip)]
    pub last_used_date: String,
}

impl Display for UsageStatsDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "user=0\n  packages")?;
        for PackageUsage { package, launches, foreground_ms, last_used_date, .. } in &self.packages
        {
            let (package, total) = (Escaped(package), duration(*foreground_ms));
            write!(f, "    package={package} totalTimeUsed=\"{total}\"")?;
            writeln!(f, " lastTimeUsed=\"{last_used_date}\" appLaunchCount={launches}")?;
        }
        Ok(())
    }
}
