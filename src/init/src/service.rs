//! One process that the supervisor keeps running.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::net::UnixDatagram;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{fs, iter};

use amsd_sys::{notify, process, AtPath, PidFd};
use anyhow::{Context, Result};

use crate::daemon::{Daemon, Running};
use crate::hub;

pub(crate) struct Service {
    pub daemon: Daemon,
    command: Command,
    notify: UnixDatagram,
    /// Descriptors that it has stored with us, because their last close is slow.
    stored_fds: Vec<OwnedFd>,
    /// Those of its previous process, which are closed once the new one is ready.
    stale_fds: Vec<OwnedFd>,
    state: ServiceState,
    /// The process, if an earlier supervisor started it. No SIGCHLD tells of its end.
    adopted: Option<PidFd>,
    /// Times in a row that it has ended without getting ready.
    pub failures: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum ServiceState {
    Due(Instant),
    Starting(i32),
    Ready(i32),
}

impl Service {
    pub fn new(daemon: Daemon, mut command: Command, run_dir: &Path) -> Result<Self> {
        let socket = daemon.notify_socket(run_dir);
        let _ = fs::remove_file(&socket);
        let notify = UnixDatagram::bind(&socket).at(&socket)?;
        command.env(notify::SOCKET_VARIABLE, socket).env_remove(notify::WATCHDOG_VARIABLE);
        command.env(amsd_sys::RUN_DIR_VARIABLE, run_dir).current_dir("/");
        process::detach(&mut command);
        Ok(Self {
            daemon,
            command,
            notify,
            stored_fds: Vec::new(),
            stale_fds: Vec::new(),
            state: ServiceState::Due(Instant::now()),
            adopted: None,
            failures: 0,
        })
    }

    /// Takes over a process that an earlier supervisor started, in place of starting one.
    pub fn adopt(&mut self, running: Running) {
        self.state = ServiceState::Ready(running.pid);
        self.adopted = Some(running.process);
    }

    pub fn pid(&self) -> Option<i32> {
        match self.state {
            ServiceState::Starting(pid) | ServiceState::Ready(pid) => Some(pid),
            ServiceState::Due(_) => None,
        }
    }

    pub fn is_ready(&self) -> bool {
        matches!(self.state, ServiceState::Ready(_))
    }

    /// When it is to be started, if it has no process.
    pub fn due_at(&self) -> Option<Instant> {
        match self.state {
            ServiceState::Due(at) => Some(at),
            _ => None,
        }
    }

    /// What becomes readable when there is news of it.
    pub fn fds(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        iter::once(self.notify.as_fd()).chain(self.adopted.as_ref().map(AsFd::as_fd))
    }

    pub fn start(&mut self) -> Result<()> {
        let failure =
            if self.daemon == Daemon::Hub { hub::NOT_FOUND } else { "amsd cannot run itself" };
        self.state = ServiceState::Starting(self.command.spawn().context(failure)?.id() as i32);
        Ok(())
    }

    /// Reads its notifications, and returns whether it has just become ready.
    pub fn read_notifications(&mut self) -> bool {
        let (mut buffer, before) = ([0; 1024], self.state);
        while let Ok((length, fd)) = amsd_sys::receive_with_fd(&self.notify, &mut buffer) {
            let says =
                |word: &[u8]| buffer[..length].split(|byte| *byte == b'\n').any(|it| it == word);
            if says(b"FDSTOREREMOVE=1") {
                self.stored_fds.clear();
            }
            self.stored_fds.extend(fd);
            match self.state {
                ServiceState::Starting(pid) if says(b"READY=1") => {
                    self.state = ServiceState::Ready(pid);
                    self.failures = 0;
                }
                _ => {}
            }
        }
        self.state != before
    }

    pub fn close_stale_fds(&mut self) {
        self.stale_fds.clear();
    }

    pub fn adopted_process_has_ended(&self) -> bool {
        self.adopted.as_ref().is_some_and(|process| process.exits_within(Duration::ZERO))
    }

    /// Schedules its next start.
    pub fn on_ended(&mut self) {
        // Drain its notifications, so that they are not taken for those of its successor.
        self.read_notifications();
        self.adopted = None;
        self.stale_fds = std::mem::take(&mut self.stored_fds);
        if !self.is_ready() {
            self.failures += 1;
        }
        self.state = ServiceState::Due(Instant::now() + back_off(self.failures));
    }

    /// Ends its process for good.
    pub fn stop(&self) {
        if let Some(process) = &self.adopted {
            self.daemon.stop(process);
        } else if let Some(child) = self.pid().and_then(|pid| PidFd::open(pid).ok()) {
            self.daemon.stop(&child);
        }
    }
}

/// The delay before a restart. There is none if the process got ready. Otherwise it starts at 20 ms,
/// and doubles up to about 5 s.
fn back_off(failures: u32) -> Duration {
    Duration::from_millis(if failures == 0 { 0 } else { 10 << failures.min(9) })
}
