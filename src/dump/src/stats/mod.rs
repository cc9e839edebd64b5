//! The dumps of the statistics services: one struct for each, named `…Dump`, and what it lists.

mod batterystats;
mod cpuinfo;
mod format;
mod meminfo;
mod procstats;
mod usagestats;

pub use self::batterystats::*;
pub use self::cpuinfo::*;
pub use self::meminfo::*;
pub use self::procstats::*;
pub use self::usagestats::*;
