//! Ends a servicemanager that has stopped answering, so that its supervisor starts another.
//!
//! rsb_hub has one thread, and waits for the owner of each Binder object that it is handed, before
//! it consults its policy. So any app can stall it, and then nothing new can find the server.

use std::convert::Infallible;
use std::os::fd::AsFd;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{fs, io, thread};

use amsd_ipc::backend;
use amsd_model::config::Config;
use amsd_sys::procfs::Stat;
use amsd_sys::{notify, AtPath, PidFd};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};
use nix::sys::signal::Signal;

use crate::TAG;

/// Whoever needs servicemanager has just opened the device. Checking only then keeps an idle
/// system asleep.
pub(crate) struct HubWatch {
    opens: Inotify,
    run_dir: String,
    /// Both the pause before a check and the wait for its answer. The two fit the attach timeout.
    patience: Duration,
}

impl HubWatch {
    /// Call it before this process opens the device, for it needs servicemanager too.
    pub fn new(config: &Config) -> io::Result<Self> {
        let opens = Inotify::init(InitFlags::IN_CLOEXEC)?;
        opens.add_watch(&*config.binder_device, AddWatchFlags::IN_OPEN).at(&config.binder_device)?;
        notify::share_closing(opens.as_fd());
        let run_dir = config.run_dir.clone();
        Ok(Self { opens, run_dir, patience: config.scaled(config.timeout_attach) / 4 })
    }

    pub fn run(self) {
        let Err(error) = self.watch();
        log::warn!(target: TAG, "servicemanager is no longer watched: {error}");
    }

    fn watch(&self) -> io::Result<Infallible> {
        loop {
            self.opens.read_events()?;
            thread::sleep(self.patience);
            let Some(hub) = find_hub(&self.run_dir) else { continue };
            // An error is an answer too: servicemanager is dead, and about to be restarted.
            let (sender, answer) = mpsc::channel();
            let ask = move || sender.send(backend::check_service("manager").is_ok());
            let asked = thread::Builder::new().name("hub-check".into()).spawn(ask);
            if asked.is_ok() && answer.recv_timeout(self.patience) == Err(RecvTimeoutError::Timeout)
            {
                log::error!(target: TAG, "servicemanager has not answered for {:?}; killing it", self.patience);
                hub.signal(Signal::SIGKILL)?;
            }
        }
    }
}

/// The process of servicemanager. `None` while there is none, and where it is not ours.
pub(crate) fn find_hub(run_dir: &str) -> Option<PidFd> {
    let pid = fs::read_to_string(format!("{run_dir}/hub.pid")).ok()?.trim().parse().ok()?;
    let hub = PidFd::open(pid).ok()?;
    let is_hub = |stat: Stat| stat.name == "rsb_hub" && stat.state != 'Z';
    Stat::read(&format!("/proc/{pid}")).is_ok_and(is_hub).then_some(hub)
}
