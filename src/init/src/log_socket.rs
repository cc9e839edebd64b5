//! The socket that every process logs to.
//!
//! An app's standard output is connected to it, and would fail for good if it were closed. So the
//! supervisor makes it, and it outlives each log daemon. The log daemon and servicemanager get it as
//! their standard input, which keeps it open while there is no supervisor.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixDatagram;
use std::path::Path;
use std::process::Stdio;
use std::thread;
use std::time::{Duration, Instant};

use amsd_sys::PidFd;
use nix::poll::{poll, PollFd, PollFlags, PollTimeout};

use crate::daemon::Daemon;

/// The daemons that have the socket as their standard input.
const HOLDERS: [Daemon; 2] = [Daemon::Logd, Daemon::Hub];
/// How long the log daemon gets to read the last lines.
const DRAIN_WAIT: Duration = Duration::from_secs(2);

pub(crate) struct LogSocket(UnixDatagram);

impl LogSocket {
    /// The socket of the running system if it can be had, and else a new one.
    pub fn open(run_dir: &Path) -> io::Result<Self> {
        for running in HOLDERS.iter().filter_map(|daemon| daemon.find(run_dir)) {
            if let Some(socket) = standard_input(&running.process, run_dir) {
                return Ok(Self(socket));
            }
        }
        // A log daemon that is left would go on reading the old socket.
        if let Some(logd) = Daemon::Logd.find(run_dir) {
            Daemon::Logd.stop(&logd.process);
        }
        Ok(Self(amsd_logd::daemon::write_socket::bind(run_dir)?))
    }

    /// The standard input of `daemon`.
    pub fn input_of(&self, daemon: Daemon) -> io::Result<Stdio> {
        if HOLDERS.contains(&daemon) {
            return Ok(OwnedFd::from(self.0.try_clone()?).into());
        }
        Ok(Stdio::null())
    }

    /// Waits a little for the log daemon to read all that is queued.
    pub fn drain(&self) {
        let deadline = Instant::now() + DRAIN_WAIT;
        let mut fds = [PollFd::new(self.0.as_fd(), PollFlags::POLLIN)];
        while poll(&mut fds, PollTimeout::ZERO) == Ok(1) && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(2));
        }
    }
}

fn standard_input(process: &PidFd, run_dir: &Path) -> Option<UnixDatagram> {
    amsd_logd::daemon::write_socket::recognise(process.copy_fd(0).ok()?, run_dir)
}
