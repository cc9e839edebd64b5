//! Registers the server's services with servicemanager, and watches that it keeps working.

mod monitor;
mod process;
mod registry;

pub(crate) use self::monitor::ServiceManagerMonitor;
pub(crate) use self::registry::{check_name_is_free, Registry};
