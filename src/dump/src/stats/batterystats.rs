//! `dumpsys batterystats`.

use std::fmt::{self, Display};
use std::sync::Arc;

use amsd_model::text::Escaped;
use amsd_model::Uid;
use serde::{Deserialize, Serialize};

use super::format::duration;

/// `dumpsys batterystats`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BatteryStatsDump {
    /// The app uids, busiest first.
    pub uids: Vec<UidCpuTime>,
}

/// The CPU time of one uid since boot.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UidCpuTime {
    /// The uid.
    pub uid: Uid,
    /// Its packages. There are none for an isolated process, or after an uninstall.
    pub packages: Vec<Arc<str>>,
    /// The time in user space.
    pub user_us: u64,
    /// The time in the kernel.
    pub system_us: u64,
}

impl Display for BatteryStatsDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Statistics since boot:")?;
        for UidCpuTime { uid, packages, user_us, system_us } in &self.uids {
            let (user, system) = (duration(user_us / 1000), duration(system_us / 1000));
            writeln!(f, "  {uid}:\n    Total cpu time: u={user} s={system}")?;
            for package in packages {
                writeln!(f, "    Apk {}", Escaped(package))?;
            }
        }
        Ok(())
    }
}
