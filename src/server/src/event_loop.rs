//! The main thread: it handles the zygote's reports, events from other threads, and deadlines.

use std::convert::Infallible;
use std::io;
use std::os::fd::AsFd;
use std::time::Duration;

use amsd_sys::{clock, notify};
use nix::errno::Errno;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};

use crate::state::State;
use crate::system::System;

/// What the loop does when a descriptor is readable.
type Handler = fn(&mut State);

pub(crate) fn run(system: &System) -> io::Result<Infallible> {
    let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
    let mut handlers: Vec<Handler> = Vec::new();
    let state = system.lock();
    for (fd, handler) in [
        (state.zygote.as_fd(), State::handle_zygote as Handler),
        (state.event_queue.as_fd(), State::read_event_queue),
        (state.kernel.crash_socket(), State::accept_crash),
        (state.timer.as_fd(), State::handle_deadlines),
    ] {
        epoll.add(fd, EpollEvent::new(EpollFlags::EPOLLIN, handlers.len() as u64))?;
        handlers.push(handler);
    }
    drop(state);

    let mut heartbeat = notify::watchdog_period()
        .map(|period| Heartbeat { period: period / 2, next: Duration::ZERO });
    let mut woken = [EpollEvent::empty(); 8];
    loop {
        let timeout = match &mut heartbeat {
            Some(heartbeat) => heartbeat.beat(system),
            None => EpollTimeout::NONE,
        };
        let count = match epoll.wait(&mut woken, timeout) {
            Err(Errno::EINTR) => continue,
            result => result?,
        };
        for event in &woken[..count] {
            handlers[event.data() as usize](&mut system.lock());
        }
    }
}

/// Tells a supervisor with a watchdog of its own that the state can still be locked.
struct Heartbeat {
    period: Duration,
    next: Duration,
}

impl Heartbeat {
    /// Returns the time until the next beat.
    fn beat(&mut self, system: &System) -> EpollTimeout {
        let now = clock::monotonic();
        if now >= self.next {
            drop(system.lock());
            let _ = notify::send("WATCHDOG=1");
            self.next = now + self.period;
        }
        EpollTimeout::try_from(self.next - now + Duration::from_millis(1))
            .unwrap_or(EpollTimeout::MAX)
    }
}
