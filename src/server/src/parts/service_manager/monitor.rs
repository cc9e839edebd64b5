//! Ends a servicemanager that has stopped answering, so that its supervisor starts another.
//!
//! rsb_hub has one thread, and waits for the owner of each Binder object that it is handed, before
//! it consults its policy. So any app can stall it, and then nothing new can find the server.

use std::convert::Infallible;
use std::os::fd::AsFd;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::{io, thread};

use amsd_ipc::backend;
use amsd_model::config::Config;
use amsd_sys::{notify, AtPath};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};
use nix::sys::signal::Signal;

use super::process::find_service_manager;
use crate::parts::log_tags::TAG;

/// Whoever needs servicemanager has just opened the device. Checking only then keeps an idle
/// system asleep.
pub(crate) struct ServiceManagerMonitor {
    opens: Inotify,
    boot_config: Config,
}

impl ServiceManagerMonitor {
    /// Call it before this process opens the device, for it needs servicemanager too.
    pub fn new(config: &Config) -> io::Result<Self> {
        let opens = Inotify::init(InitFlags::IN_CLOEXEC)?;
        opens.add_watch(&*config.binder_device, AddWatchFlags::IN_OPEN).at(&config.binder_device)?;
        notify::store_fd(opens.as_fd());
        Ok(Self { opens, boot_config: config.clone() })
    }

    pub fn run(self) {
        let Err(error) = self.watch();
        log::warn!(target: TAG, "servicemanager is no longer watched: {error}");
    }

    fn watch(&self) -> io::Result<Infallible> {
        loop {
            self.opens.read_events()?;
            // Both the pause before a check and the wait for its answer.
            let timeout = amsd_sys::tuned_config(&self.boot_config).daemon_timeout();
            thread::sleep(timeout);
            let Some(process) = find_service_manager(&self.boot_config.run_dir) else { continue };
            // An error is an answer too: servicemanager is dead, and about to be restarted.
            let (sender, answer) = mpsc::channel();
            let ask = move || sender.send(backend::check_service("manager").is_ok());
            let asked = thread::Builder::new().name("hub-check".into()).spawn(ask);
            if asked.is_ok() && answer.recv_timeout(timeout) == Err(RecvTimeoutError::Timeout) {
                log::error!(target: TAG, "servicemanager has not answered for {timeout:?}; killing it");
                process.signal(Signal::SIGKILL)?;
            }
        }
    }
}
