//! The components that the state and the services are built from. None of them knows the state.

pub(crate) mod clocks;
pub(crate) mod delivery;
pub(crate) mod disk;
pub(crate) mod event_queue;
pub(crate) mod heap;
pub(crate) mod kernel;
pub(crate) mod log_access;
pub(crate) mod log_tags;
pub(crate) mod open_files;
pub(crate) mod package_dirs;
pub(crate) mod recovery;
pub(crate) mod service_dumps;
pub(crate) mod service_manager;
pub(crate) mod stall_detector;
pub(crate) mod storage;
pub(crate) mod threads;
pub(crate) mod uid_observers;
pub(crate) mod upgrade;
pub(crate) mod wakeup_timer;
pub(crate) mod watchdog;
pub(crate) mod window_manager;
