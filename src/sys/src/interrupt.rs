//! Lets a command undo its work before Ctrl-C ends it.
//!
//! A handler is used, and not a blocked signal, because child processes would inherit the mask.

use std::io;
use std::sync::atomic::{AtomicI32, Ordering};

use nix::sys::signal::{raise, sigaction, SaFlags, SigAction, SigHandler, SigSet, Signal};

const SIGNALS: [Signal; 3] = [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP];

/// The signal that has arrived, or 0.
static PENDING: AtomicI32 = AtomicI32::new(0);

extern "C" fn record(signal: libc::c_int) {
    PENDING.store(signal, Ordering::Relaxed);
}

/// From now on SIGINT, SIGTERM and SIGHUP only make [`check`] fail.
pub fn defer() -> io::Result<()> {
    set_handler(SigHandler::Handler(record))
}

/// Fails if a deferred signal has arrived.
pub fn check() -> io::Result<()> {
    match PENDING.load(Ordering::Relaxed) {
        0 => Ok(()),
        _ => Err(io::Error::other("interrupted")),
    }
}

/// Lets those signals end the process again. One that has arrived meanwhile does so now.
pub fn deliver() -> io::Result<()> {
    set_handler(SigHandler::SigDfl)?;
    if let Ok(signal) = Signal::try_from(PENDING.load(Ordering::Relaxed)) {
        raise(signal)?;
    }
    Ok(())
}

fn set_handler(handler: SigHandler) -> io::Result<()> {
    let action = SigAction::new(handler, SaFlags::SA_RESTART, SigSet::empty());
    for signal in SIGNALS {
        // SAFETY: the only handler stores to an atomic.
        let before = unsafe { sigaction(signal, &action) }?;
        // A signal that is ignored, as under nohup, stays ignored.
        if matches!(before.handler(), SigHandler::SigIgn) {
            // SAFETY: this installs no handler.
            unsafe { sigaction(signal, &before) }?;
        }
    }
    Ok(())
}
