//! The core with all that serves it, and the one way in which it changes.

use std::collections::VecDeque;
use std::io;
use std::path::Path;
use std::sync::Arc;

use amsd_core::{Core, Effect, Event};
use amsd_model::config::Config;
use amsd_sys::clock;
use amsd_zygote::ZygoteClient;
use serde::Serialize;

use crate::delivery::Links;
use crate::event_loop::{Alarm, Mailbox};
use crate::heap::Heap;
use crate::kernel::Kernel;
use crate::observers::UidObservers;
use crate::open_file::OpenFiles;
use crate::recovery::{Journal, Recovered};
use crate::service_dumps::ServiceDumps;
use crate::storage::Storage;
use crate::watchdog::Watch;
use crate::window::Seat;

pub(crate) struct State {
    /// Read it freely. Change it only through [`step`](Self::step), or a takeover loses the change.
    pub core: Core,
    /// Whether the system has booted.
    pub ready: bool,
    pub links: Links,
    pub kernel: Kernel,
    pub zygote: ZygoteClient,
    pub storage: Arc<Storage>,
    pub uid_observers: UidObservers,
    pub open_files: OpenFiles,
    pub service_dumps: ServiceDumps,
    pub seat: Seat,
    pub alarm: Alarm,
    pub mailbox: Arc<Mailbox>,
    pub watch: Arc<Watch>,
    /// What came of the effects being carried out, for the core to hear next.
    pub outcomes: VecDeque<Event>,
    pub journal: Journal,
    pub heap: Heap,
}

impl State {
    /// Returns the effects of `recovered` that may not have been carried out, too.
    pub fn new(
        config: &Config,
        recovered: Recovered,
        journal: Journal,
    ) -> io::Result<(Self, Vec<Effect>)> {
        let Recovered { core, ready, outboxes, unstored, mut unfinished } = recovered;
        unfinished.extend(unstored.into_iter().map(Effect::Store));
        let state = Self {
            core,
            ready,
            links: Links::new(outboxes),
            kernel: Kernel::new(config),
            zygote: ZygoteClient::new(Path::new(&config.run_dir))?,
            storage: Arc::new(Storage::new(config)?),
            uid_observers: UidObservers::default(),
            open_files: OpenFiles::default(),
            service_dumps: ServiceDumps::default(),
            seat: Seat::default(),
            alarm: Alarm::new()?,
            mailbox: Arc::new(Mailbox::new()?),
            watch: Arc::default(),
            outcomes: VecDeque::new(),
            journal,
            heap: Heap::default(),
        };
        Ok((state, unfinished))
    }

    /// Runs `call` on the core, and all that follows from it. A server that takes over finds the
    /// call by `name` in [`replay`](crate::calls::replay).
    pub fn step<A: Serialize, T>(
        &mut self,
        name: &'static str,
        args: A,
        call: impl FnOnce(&mut Core, A) -> T,
    ) -> T {
        let result = self.decide(name, args, call);
        self.settle();
        result
    }

    /// Tells the core of `event`.
    pub fn event(&mut self, event: Event) {
        self.outcomes.push_back(event);
        self.settle();
    }

    fn decide<A: Serialize, T>(
        &mut self,
        name: &'static str,
        args: A,
        call: impl FnOnce(&mut Core, A) -> T,
    ) -> T {
        let now = clock::monotonic();
        self.watch.doing(name);
        self.heap.note_work(now);
        self.journal.prepare(now, name, &args);
        let (result, mut effects) = self.core.step(now, |core| call(core, args));
        // Only now, so that a call which crashes the core is not handed to the next server.
        self.journal.commit();
        effects.drain(..).for_each(|effect| self.carry_out(effect));
        self.core.reuse(effects);
        result
    }

    /// Finishes a piece of work: hands the core its outcomes, and sees to the journal and the alarm.
    pub fn settle(&mut self) {
        while let Some(event) = self.outcomes.pop_front() {
            self.decide("handle", event, Core::handle);
        }
        self.flush_window_events();
        if self.journal.wants_snapshot() {
            self.snapshot();
        }
        let deadlines = [
            self.core.next_deadline(),
            self.links.next_retry(),
            self.seat.resync_at,
            self.kernel.backlog_due(),
            self.journal.snapshot_due(),
            self.heap.trim_due(),
        ];
        self.alarm.ring_by(deadlines.into_iter().flatten().min());
    }

    /// Saves the whole state, and starts the journal anew.
    pub fn snapshot(&mut self) {
        self.watch.doing("a snapshot");
        self.journal.restart(&self.core, self.ready, &self.links.outboxes());
        self.links.forget_handed();
    }
}
