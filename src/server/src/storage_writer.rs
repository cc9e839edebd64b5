//! The thread that writes what nobody waits for, and writes all that is left at shutdown.

use std::io;
use std::os::fd::AsFd;

use nix::poll::{poll, PollFd, PollFlags, PollTimeout};
use nix::sys::signal::{raise, SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};

use crate::parts::log_tags::PACKAGE_TAG;
use crate::services::Installer;
use crate::system::System;

/// Milliseconds in which changes gather, so that a burst of them is one write, and no start waits.
const GATHER: u16 = 1000;
/// Milliseconds before a write that failed is tried again.
const RETRY: u16 = 10_000;

/// Keeps SIGTERM for the writer. It must be called before any other thread exists.
pub(crate) fn block_shutdown_signal() -> io::Result<SignalFd> {
    let signals = SigSet::from(Signal::SIGTERM);
    signals.thread_block()?;
    Ok(SignalFd::with_flags(&signals, SfdFlags::SFD_CLOEXEC)?)
}

/// Runs until SIGTERM, and then lets that signal end the process.
pub(crate) fn run(system: &System, shutdown: &SignalFd, takeover: bool) {
    let storage = &*system.storage;
    let (mut must_mark_all, mut failing) = (takeover, false);
    loop {
        let stopping = wait(&[shutdown], if failing { RETRY } else { GATHER }.into());
        storage.clear_wakeup();
        let installer = Installer::new(system, storage);
        let marked = if must_mark_all { installer.mark_all() } else { Ok(()) };
        must_mark_all = marked.is_err();
        let written = marked.and_then(|()| installer.store_pending());
        match &written {
            Err(error) if !failing || stopping => {
                log::error!(target: PACKAGE_TAG, "Cannot store the state: {error}")
            }
            Ok(()) if failing => log::info!(target: PACKAGE_TAG, "The state is stored again"),
            _ => {}
        }
        failing = written.is_err();
        if stopping {
            // The files stay locked, so that no install begins what it cannot finish.
            let _ = SigSet::from(Signal::SIGTERM).thread_unblock();
            let _ = raise(Signal::SIGTERM);
        }
        drop(installer);
        if !failing {
            wait(&[shutdown, storage], PollTimeout::NONE);
        }
    }
}

/// Whether one of `sources` became readable in time.
fn wait(sources: &[&dyn AsFd], timeout: PollTimeout) -> bool {
    let mut fds =
        Vec::from_iter(sources.iter().map(|it| PollFd::new(it.as_fd(), PollFlags::POLLIN)));
    poll(&mut fds, timeout).is_ok_and(|ready| ready > 0)
}
