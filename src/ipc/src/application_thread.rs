//! The two ends of IApplicationThread, and the order of what travels between them.

use std::collections::BTreeMap;

use amsd_model::protocol::{Message, Transaction};
use amsd_model::Result;

use crate::aidl::amsd::app::ClientTransaction::ClientTransaction;
use crate::aidl::amsd::app::IApplicationThread::{BnApplicationThread, IApplicationThread};
use crate::backend::{self, Binder, BinderResult, Interface, Strong};
use crate::Wire;

/// The object through which the server reaches a process.
#[derive(Clone, Debug)]
pub struct ApplicationThread(Strong<dyn IApplicationThread>);

impl ApplicationThread {
    /// Makes the object. `receive` runs on a Binder thread, one call at a time, and must not block.
    pub fn new(receive: impl Fn(Transaction) + Send + Sync + 'static) -> Self {
        Self(crate::new_binder!(BnApplicationThread, Receiver(receive)))
    }

    /// Sends `transaction` without waiting for the process.
    pub fn schedule(&self, transaction: &Transaction) -> Result<()> {
        self.0.scheduleTransaction(&transaction.to_wire()).map_err(backend::from_status)
    }

    /// The Binder object.
    pub fn as_binder(&self) -> Binder {
        self.0.as_binder()
    }
}

struct Receiver<F>(F);

impl<F: Send + Sync + 'static> Interface for Receiver<F> {}

impl<F: Fn(Transaction) + Send + Sync + 'static> IApplicationThread for Receiver<F> {
    fn scheduleTransaction(&self, transaction: &ClientTransaction) -> BinderResult<()> {
        Transaction::from_wire(transaction).map(&self.0).map_err(|error| {
            log::error!("cannot read a transaction from the server: {error}");
            backend::to_status(error)
        })
    }
}

impl Wire for ApplicationThread {
    type Form = Strong<dyn IApplicationThread>;
    type Arg<'a> = &'a Self::Form;

    fn to_wire(&self) -> Self::Form {
        self.0.clone()
    }

    fn as_arg(form: &Self::Form) -> &Self::Form {
        form
    }

    fn from_wire(arg: &Self::Form) -> Result<Self> {
        Ok(Self(arg.clone()))
    }
}

/// Puts a process's messages in order, each once.
///
/// A one-way transaction can overtake one that is the result of a call, and a server that takes
/// over may repeat what the old one sent.
#[derive(Debug, Default)]
pub struct Inbox {
    received: u64,
    early: BTreeMap<u64, Message>,
}

impl Inbox {
    /// Takes a transaction in, and hands `deliver` each message whose turn has come.
    pub fn accept(&mut self, transaction: Transaction, mut deliver: impl FnMut(Message)) {
        for (sequence, message) in (transaction.sequence..).zip(transaction.items) {
            if sequence > self.received {
                self.early.insert(sequence, message);
            } else if sequence == self.received {
                let mut next = Some(message);
                while let Some(message) = next {
                    self.received += 1;
                    deliver(message);
                    next = self.early.remove(&self.received);
                }
            }
        }
    }

    /// Gives up on what is missing before number `sequence`, and delivers what waited behind it.
    /// Returns whether anything was missing.
    pub fn skip_to(&mut self, sequence: u64, mut deliver: impl FnMut(Message)) -> bool {
        if sequence <= self.received {
            return false;
        }
        let later = self.early.split_off(&sequence);
        for message in std::mem::replace(&mut self.early, later).into_values() {
            deliver(message);
        }
        self.received = sequence;
        true
    }

    /// How many messages have been delivered, for `reattach`.
    pub fn received(&self) -> u64 {
        self.received
    }
}

#[cfg(test)]
mod tests {
    use amsd_model::protocol::ProcessMessage;
    use amsd_model::WaitId;

    use super::*;

    #[test]
    fn messages_come_out_in_order_and_once() {
        let message = |n| Message::from(ProcessMessage::Idle(WaitId(n)));
        let (mut inbox, mut delivered) = (Inbox::default(), Vec::new());
        for range in [3..5, 0..2, 1..4, 0..1, 5..6] {
            let transaction =
                Transaction { sequence: range.start, items: range.map(message).collect() };
            inbox.accept(transaction, |message| delivered.push(message));
        }
        assert_eq!(delivered, (0..6).map(message).collect::<Vec<_>>());
        assert_eq!(inbox.received(), 6);
    }

    #[test]
    fn a_lost_message_takes_no_other_with_it() {
        let message = |n| Message::from(ProcessMessage::Idle(WaitId(n)));
        let (mut inbox, mut delivered) = (Inbox::default(), Vec::new());
        inbox.accept(Transaction { sequence: 1, items: vec![message(1)] }, |_| unreachable!());
        assert!(inbox.skip_to(3, |message| delivered.push(message)));
        assert!(!inbox.skip_to(2, |_| unreachable!()));
        inbox.accept(Transaction { sequence: 3, items: vec![message(3)] }, |it| delivered.push(it));
        assert_eq!(delivered, [message(1), message(3)]);
    }
}
