//! The main thread: it brings the core what no caller does.

use std::convert::Infallible;
use std::io;
use std::os::fd::AsFd;
use std::sync::Mutex;
use std::time::Duration;

use amsd_core::{Event, ExitStatus};
use amsd_model::ProcessId;
use amsd_sys::{clock, notify};
use amsd_zygote::{Ending, Report};
use nix::errno::Errno;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};
use nix::sys::eventfd::{EfdFlags, EventFd};
use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};

use crate::state::State;
use crate::system::{lock, System};

/// For how many processes the kernel's backlog is worked off before callers get the state again.
const CATCH_UP_SLICE: usize = 4;

/// Takes events from any thread, whatever lock it holds.
pub(crate) struct Mailbox {
    events: Mutex<Vec<Event>>,
    bell: EventFd,
}

impl Mailbox {
    pub fn new() -> io::Result<Self> {
        let bell = EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?;
        Ok(Self { events: Mutex::default(), bell })
    }

    pub fn post(&self, event: Event) {
        lock(&self.events).push(event);
        let _ = self.bell.write(1);
    }

    fn take(&self) -> Vec<Event> {
        let _ = self.bell.read();
        std::mem::take(&mut lock(&self.events))
    }
}

/// Wakes the main thread at a time.
pub(crate) struct Alarm {
    timer: TimerFd,
    set_for: Option<Duration>,
}

impl Alarm {
    pub fn new() -> io::Result<Self> {
        let flags = TimerFlags::TFD_CLOEXEC | TimerFlags::TFD_NONBLOCK;
        Ok(Self { timer: TimerFd::new(ClockId::CLOCK_MONOTONIC, flags)?, set_for: None })
    }

    /// Rings at `time` or earlier. Most timeouts are cancelled at once, and ringing in vain now and
    /// then is cheaper than a system call for each.
    pub fn ring_by(&mut self, time: Option<Duration>) {
        if let Some(time) = time.filter(|time| self.set_for.is_none_or(|set| *time < set)) {
            // Zero would stop the timer, and a huge time would not fit.
            let at = time.clamp(Duration::from_nanos(1), Duration::from_secs(u32::MAX.into()));
            let _ = self
                .timer
                .set(Expiration::OneShot(at.into()), TimerSetTimeFlags::TFD_TIMER_ABSTIME);
            self.set_for = Some(time);
        }
    }

    fn silence(&mut self) {
        let _ = self.timer.unset();
        self.set_for = None;
    }
}

/// What wakes the loop, and what it then does.
type Source = fn(&mut State);

pub(crate) fn run(system: &System) -> io::Result<Infallible> {
    let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
    let mut handlers: Vec<Source> = Vec::new();
    let state = system.lock();
    for (fd, handler) in [
        (state.zygote.as_fd(), State::read_zygote as Source),
        (state.mailbox.bell.as_fd(), State::read_mailbox),
        (state.alarm.timer.as_fd(), State::meet_deadlines),
    ] {
        epoll.add(fd, EpollEvent::new(EpollFlags::EPOLLIN, handlers.len() as u64))?;
        handlers.push(handler);
    }
    drop(state);

    let mut heartbeat = notify::watchdog_period()
        .map(|period| Heartbeat { period: period / 2, next: Duration::ZERO });
    let mut woken = [EpollEvent::empty(); 8];
    loop {
        let timeout =
            heartbeat.as_mut().map_or(EpollTimeout::NONE, |heartbeat| heartbeat.beat(system));
        let count = epoll
            .wait(&mut woken, timeout)
            .or_else(|error| (error == Errno::EINTR).then_some(0).ok_or(error))?;
        for event in &woken[..count] {
            handlers[event.data() as usize](&mut system.lock());
        }
    }
}

/// Tells a supervisor with a watchdog of its own that the state can still be had.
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

impl State {
    /// A report leaves the zygote's queue only when the journal has it.
    pub fn read_zygote(&mut self) {
        while let Some(report) = self.zygote.peek() {
            self.event(match report {
                Report::Started { start_seq, pid } => Event::Started(ProcessId(start_seq), pid),
                Report::Failed { start_seq, cause } => {
                    Event::SpawnFailed(ProcessId(start_seq), cause)
                }
                Report::Exited { start_seq, status, .. } => {
                    let status = match status {
                        Ending::Code(code) => ExitStatus::Code(code),
                        Ending::Signal(signal) => ExitStatus::Signal(signal),
                        Ending::Unknown => ExitStatus::Unknown,
                    };
                    Event::Exited(ProcessId(start_seq), status)
                }
            });
            self.zygote.consume();
        }
    }

    fn read_mailbox(&mut self) {
        self.outcomes.extend(self.mailbox.take());
        self.settle();
    }

    fn meet_deadlines(&mut self) {
        self.alarm.silence();
        let (now, config) = (clock::monotonic(), self.core.config());
        let unreachable = self.links.retry(now, config.scaled(config.timeout_delivery));
        self.outcomes.extend(unreachable.into_iter().map(Event::Unreachable));
        if self.core.next_deadline().is_some_and(|due| due <= now) {
            self.outcomes.push_back(Event::Deadline);
        }
        if self.kernel.backlog_due().is_some_and(|due| due <= now) {
            self.outcomes.extend(self.kernel.catch_up(CATCH_UP_SLICE));
        }
        if self.journal.snapshot_due().is_some_and(|due| due <= now) {
            self.snapshot();
        }
        if self.heap.trim_due().is_some_and(|due| due <= now) {
            self.heap.trim();
        }
        self.settle();
    }
}
