//! Passes events to the main thread.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Mutex;

use amsd_core::Event;
use nix::sys::eventfd::{EfdFlags, EventFd};

use crate::parts::threads::lock;

/// Takes events from any thread, whatever lock it holds. Its descriptor is readable after a post.
pub(crate) struct EventQueue {
    events: Mutex<Vec<Event>>,
    wakeup: EventFd,
}

impl EventQueue {
    pub fn new() -> io::Result<Self> {
        let wakeup = EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?;
        Ok(Self { events: Mutex::default(), wakeup })
    }

    pub fn post(&self, event: Event) {
        lock(&self.events).push(event);
        let _ = self.wakeup.write(1);
    }

    pub fn take(&self) -> Vec<Event> {
        let _ = self.wakeup.read();
        std::mem::take(&mut lock(&self.events))
    }
}

impl AsFd for EventQueue {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.wakeup.as_fd()
    }
}
