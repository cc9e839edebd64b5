//! Takes the server's messages off the Binder thread, each to the thread that acts on it.

use std::thread;

use amsd_ipc::Inbox;
use amsd_model::protocol::{Message, Transaction};
use amsd_model::{Error, Result};

use super::{Connection, OnLoss, Work};
use crate::sync::lock;
use crate::{content, ActivityManager};

/// What a gap in the sequence of messages means.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Order {
    /// The answer to the attach is still on its way, and fills it.
    #[default]
    Attaching,
    /// A transaction could not be read, because it handed over the object of a dead process.
    Attached,
}

impl Connection {
    pub(super) fn receive_first(&'static self, transaction: Transaction) {
        let mut inbox = lock(&self.inbox);
        inbox.1 = Order::Attached;
        self.accept(&mut inbox.0, transaction);
    }

    pub(super) fn receive(&'static self, mut transaction: Transaction) {
        if transaction.items.is_empty() {
            // If the server dies here, the next one sends the message again.
            match self.call("fetch_transaction", OnLoss::Fail, |s| s.fetch_transaction()) {
                Ok(fetched) => transaction = fetched,
                Err(error) => return log::warn!("cannot fetch a large message: {error}"),
            }
        }
        let mut inbox = lock(&self.inbox);
        if inbox.1 == Order::Attached && inbox.0.skip_to(transaction.sequence) {
            self.providers.answers_lost(&self.listeners);
        }
        self.accept(&mut inbox.0, transaction);
    }

    fn accept(&'static self, inbox: &mut Inbox, transaction: Transaction) {
        let mut for_main = Vec::new();
        inbox.accept(transaction, |message| {
            // The main thread may be the one that waits for these.
            let rest = match self.listeners.answer(message) {
                Some(Message::Provider(message)) => {
                    content::take_early(ActivityManager::of(self), message).map(Message::Provider)
                }
                other => other,
            };
            for_main.extend(rest);
        });
        if !for_main.is_empty() {
            self.looper.post(Work::Messages(for_main));
        }
    }

    pub(super) fn spawn_callback_thread(&'static self) -> Result<()> {
        let spawned = thread::Builder::new().name("callbacks".into()).spawn(|| loop {
            match self.looper.next() {
                Work::Messages(messages) => messages.into_iter().for_each(|it| self.call_back(it)),
                Work::Run(work) => work(),
                Work::Recreate(_) | Work::LocalResult(..) => {}
            }
        });
        spawned.map(drop).map_err(|e| Error::illegal_state(format!("cannot start a thread: {e}")))
    }

    /// Hands a message to the closure that was registered for it.
    pub(crate) fn call_back(&'static self, message: Message) {
        if let Some(Message::Broadcast(unclaimed)) = self.listeners.call(message) {
            crate::broadcast::pass(ActivityManager::of(self), unclaimed);
        }
    }
}
