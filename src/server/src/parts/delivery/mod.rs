//! Gets each process its messages, in order, without ever waiting for it.
//!
//! A transaction normally goes straight to the driver. It waits in an [`Outbox`] while the process
//! has not attached to this server, while its buffer is full, and while it hands over a Binder
//! object whose owner has not attached to this server.

mod outbox;

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use amsd_ipc::call_types::*;
use amsd_ipc::{DeathLink, Dump};
use amsd_model::config::Config;
use amsd_sys::clock;

pub(crate) use self::outbox::Outbox;
use self::outbox::{is_refusal, travels_alone, Flushed};

/// The driver does not say when a buffer has room again, so sending is tried at growing intervals.
const FIRST_RETRY: Duration = Duration::from_millis(5);

#[derive(Default)]
struct Link {
    thread: Option<ApplicationThread>,
    _death: Option<DeathLink>,
    outbox: Outbox,
    /// What the last reply carried. The server may die before the driver has that reply.
    last_reply: Outbox,
}

/// A process whose buffer takes nothing more.
struct Stall {
    since: Duration,
    retry: Duration,
    /// Whether it has been told to fetch the next message.
    announced: bool,
}

/// The Binder objects that an earlier server held.
#[derive(Default)]
struct Republished {
    /// The processes that have yet to hand theirs over.
    awaited: BTreeSet<ProcessId>,
    objects: BTreeMap<ProcessId, BTreeMap<Publication, BinderHandle>>,
    /// The processes whose next message waits for an object.
    blocked: BTreeSet<ProcessId>,
}

#[derive(Default)]
pub(crate) struct Links {
    links: BTreeMap<ProcessId, Link>,
    stalls: BTreeMap<ProcessId, Stall>,
    republished: Republished,
}

impl Links {
    /// The links of a server that takes over, to each process that had attached.
    pub fn new(outboxes: BTreeMap<ProcessId, Outbox>) -> Self {
        let republished =
            Republished { awaited: outboxes.keys().copied().collect(), ..Default::default() };
        let links =
            outboxes.into_iter().map(|(id, outbox)| (id, Link { outbox, ..Link::default() }));
        Self { links: links.collect(), republished, ..Self::default() }
    }

    /// For a snapshot: what each process may not have got.
    pub fn outboxes(&self) -> BTreeMap<ProcessId, Outbox> {
        self.links.iter().map(|(id, link)| (*id, link.outbox.behind(&link.last_reply))).collect()
    }

    /// Call it after a snapshot. That has saved the replies under way, which end long before the next.
    pub fn forget_last_replies(&mut self) {
        for link in self.links.values_mut() {
            link.last_reply = Outbox::default();
        }
    }

    pub fn is_connected(&self, process: ProcessId) -> bool {
        self.links.get(&process).is_some_and(|link| link.thread.is_some())
    }

    /// Follow it with [`take_for_reply`](Self::take_for_reply) or [`resume`](Self::resume).
    pub fn connect(
        &mut self,
        process: ProcessId,
        thread: ApplicationThread,
        death: Option<DeathLink>,
    ) {
        let link = self.links.entry(process).or_default();
        (link.thread, link._death) = (Some(thread), death);
    }

    /// Sends what comes after the `received` messages, and what waited for the `published` objects.
    pub fn resume(&mut self, process: ProcessId, received: u64, published: Vec<PublishedBinder>) {
        if let Some(link) = self.links.get_mut(&process) {
            link.outbox.skip_to(received);
        }
        if !published.is_empty() {
            let objects = published.into_iter().map(|PublishedBinder(name, object)| (name, object));
            self.republished.objects.insert(process, objects.collect());
        }
        self.stop_awaiting(process);
        self.flush(process);
    }

    /// The next messages, to travel in the reply to a call of `process`. The rest are sent.
    pub fn take_for_reply(&mut self, process: ProcessId) -> Transaction {
        self.stop_awaiting(process);
        let Some(link) = self.links.get_mut(&process) else { return Transaction::default() };
        let (transaction, taken) = link.outbox.take();
        if !taken.is_empty() {
            link.last_reply = taken;
            self.stalls.remove(&process);
        }
        self.flush(process);
        transaction
    }

    /// Returns false if more waits for the process than may be kept.
    pub fn deliver(
        &mut self,
        process: ProcessId,
        mut transaction: Transaction,
        config: &Config,
    ) -> bool {
        let link = self.links.entry(process).or_default();
        let was_empty = link.outbox.is_empty();
        if was_empty {
            if let Some(thread) = &link.thread {
                let ready = match &mut transaction.items[..] {
                    [message] => self.republished.complete(message),
                    several => !several.iter_mut().any(travels_alone),
                };
                if ready && !is_refusal(thread.schedule(&transaction)) {
                    return true;
                }
            }
        }
        link.outbox.push(transaction);
        if link.outbox.bytes() > config.limit_undelivered_bytes {
            link.outbox = Outbox::default();
            return false;
        }
        if was_empty {
            self.flush(process);
        }
        true
    }

    pub fn forget(&mut self, process: ProcessId) {
        self.links.remove(&process);
        self.stalls.remove(&process);
        self.republished.objects.remove(&process);
        self.stop_awaiting(process);
    }

    pub fn next_retry(&self) -> Option<Duration> {
        self.stalls.values().map(|stall| stall.retry).min()
    }

    /// Tries the stalled processes that are due. Returns those that have taken nothing in `timeout`.
    pub fn retry(&mut self, now: Duration, timeout: Duration) -> Vec<ProcessId> {
        let due = self.stalls.iter().filter(|(_, stall)| stall.retry <= now).map(|(id, _)| *id);
        for process in Vec::from_iter(due) {
            self.flush(process);
        }
        let expired =
            self.stalls.extract_if(.., |_, stall| now.saturating_sub(stall.since) >= timeout);
        expired.map(|(process, _)| process).collect()
    }

    /// The server has not run for `lost`, in which no process could be sent or fetch anything.
    pub fn extend_timeouts(&mut self, now: Duration, lost: Duration) {
        for stall in self.stalls.values_mut() {
            stall.since = now.min(stall.since + lost);
        }
    }

    fn stop_awaiting(&mut self, process: ProcessId) {
        if self.republished.awaited.remove(&process) {
            for blocked in std::mem::take(&mut self.republished.blocked) {
                self.flush(blocked);
            }
        }
    }

    fn flush(&mut self, process: ProcessId) {
        let Some(Link { thread: Some(thread), outbox, .. }) = self.links.get_mut(&process) else {
            return;
        };
        let before = outbox.bytes();
        let flushed =
            outbox.flush(|next| self.republished.complete(next), |batch| thread.schedule(batch));
        if flushed != Flushed::Refused || outbox.bytes() < before {
            self.stalls.remove(&process);
        }
        match flushed {
            Flushed::All => {}
            Flushed::NotReady => {
                self.republished.blocked.insert(process);
            }
            Flushed::Refused => {
                let now = clock::monotonic();
                let stall = self.stalls.entry(process).or_insert(Stall {
                    since: now,
                    retry: now,
                    announced: false,
                });
                stall.retry = now + ((now - stall.since) / 4).max(FIRST_RETRY);
                // A reply may use the whole buffer, where a one-way call may use half.
                if !stall.announced {
                    stall.announced = thread.schedule(&Transaction::default()).is_ok();
                }
            }
        }
    }
}

impl Republished {
    /// Puts a lost Binder object back into `message`. Returns false if that has to wait.
    fn complete(&self, message: &mut Message) -> bool {
        let Some(handle) = message.binder_mut() else { return true };
        let Some((owner, name)) = handle.missing() else { return true };
        if self.awaited.contains(&owner) {
            return false;
        }
        let object = self.objects.get(&owner).and_then(|objects| objects.get(&name)).cloned();
        // A message that follows says that the owner or the object is gone.
        let gone = || BinderHandle::new(amsd_ipc::dump_service(Arc::new(Gone)));
        *handle = object.unwrap_or_else(gone).published_by(owner, name);
        true
    }
}

/// Stands in for an object that was lost for good, and fails every call.
struct Gone;

impl Dump for Gone {
    fn dump(&self, _: Caller, _: &mut dyn Write, _: &[String]) -> Result<()> {
        Err(Error::new(ErrorKind::DeadObject, "the object is gone"))
    }
}
