//! Takes the server's messages off the Binder thread, each to the thread that acts on it.

use std::thread;

use amsd_ipc::Inbox;
use amsd_model::protocol::{Message, Transaction};
use amsd_model::{Error, ErrorKind, Result};

use super::{Connection, Idempotent, Work};
use crate::sync::lock;
use crate::{content, ActivityManager};

/// The messages so far, and what a gap before the next one-way transaction means.
#[derive(Default)]
pub(super) struct Inbound {
    pub inbox: Inbox,
    gap: Gap,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Gap {
    /// The reply to the attach is still on its way, and fills it.
    #[default]
    Attaching,
    /// A reply was lost with its server, and the next server fills it.
    Resending,
    /// A transaction could not be read, because it handed over the object of a dead process.
    Lost,
}

impl Connection {
    pub(super) fn receive_first(&'static self, transaction: Transaction) {
        let mut inbound = lock(&self.inbound);
        inbound.gap = Gap::Lost;
        self.accept(&mut inbound.inbox, transaction, false);
    }

    pub(super) fn receive(&'static self, transaction: Transaction) {
        if transaction.items.is_empty() {
            return self.fetch();
        }
        let Inbound { inbox, gap } = &mut *lock(&self.inbound);
        if *gap == Gap::Resending && transaction.sequence <= inbox.received() {
            *gap = Gap::Lost;
        }
        self.accept(inbox, transaction, *gap == Gap::Lost);
    }

    /// What is fetched can overtake one-way transactions that are still in the driver.
    fn fetch(&'static self) {
        match self.call("fetch_transaction", Idempotent::No, |server| server.fetch_transaction()) {
            Ok(fetched) => self.accept(&mut lock(&self.inbound).inbox, fetched, false),
            Err(error) if error.kind == ErrorKind::DeadObject => {
                lock(&self.inbound).gap = Gap::Resending
            }
            Err(error) => log::warn!("cannot fetch a large message: {error}"),
        }
    }

    fn accept(&'static self, inbox: &mut Inbox, transaction: Transaction, skip_gap: bool) {
        let mut for_main = Vec::new();
        let mut route = |message| {
            // The main thread may be the one that waits for these.
            let rest = match self.listeners.answer(message) {
                Some(Message::Provider(message)) => {
                    content::handle_on_binder_thread(ActivityManager::of(self), message)
                        .map(Message::Provider)
                }
                other => other,
            };
            for_main.extend(rest);
        };
        if skip_gap && inbox.skip_to(transaction.sequence, &mut route) {
            self.providers.answers_lost(&self.listeners);
        }
        inbox.accept(transaction, route);
        if !for_main.is_empty() {
            self.looper.post(Work::Messages(for_main));
        }
    }

    pub(super) fn spawn_callback_thread(&'static self) -> Result<()> {
        let spawned = thread::Builder::new().name("callbacks".into()).spawn(|| loop {
            match self.looper.next() {
                Work::Messages(messages) => {
                    for message in messages {
                        self.call_back(message);
                    }
                }
                Work::Run(work) => work(),
                Work::Recreate(_) | Work::LocalResult(..) => {}
            }
        });
        spawned.map_err(|error| Error::illegal_state(format!("cannot start a thread: {error}")))?;
        Ok(())
    }

    /// Hands a message to the closure that was registered for it.
    pub(crate) fn call_back(&'static self, message: Message) {
        if let Some(Message::Broadcast(unclaimed)) = self.listeners.call(message) {
            crate::broadcast::finish_unclaimed(ActivityManager::of(self), unclaimed);
        }
    }
}
