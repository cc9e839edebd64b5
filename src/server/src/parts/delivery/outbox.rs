//! The messages that one process has yet to be sent.

use std::collections::VecDeque;

use amsd_model::protocol::{Message, Transaction};
use amsd_model::{ErrorKind, Result};
use serde::{Deserialize, Serialize};

/// The most that is put in one transaction, unless it is a single message. Text doubles in size on
/// the wire, and one-way calls share 512 KiB.
const BATCH_BYTES: usize = 64 * 1024;

#[derive(Clone, Serialize, Deserialize)]
struct Queued {
    sequence: u64,
    bytes: usize,
    message: Message,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Outbox {
    queue: VecDeque<Queued>,
    bytes: usize,
}

/// Why [`Outbox::flush`] stopped.
#[derive(Debug, PartialEq)]
pub(super) enum Flushed {
    All,
    /// The next message is not ready.
    NotReady,
    /// The driver refused the next message.
    Refused,
}

impl Outbox {
    pub fn push(&mut self, transaction: Transaction) {
        for (sequence, message) in (transaction.sequence..).zip(transaction.items) {
            let payload = bincode::serialized_size(&message).unwrap_or_default() as usize;
            let bytes = payload + size_of::<Queued>();
            self.bytes += bytes;
            self.queue.push_back(Queued { sequence, bytes, message });
        }
    }

    pub fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    /// Each message with its sequence number.
    pub fn into_messages(self) -> Vec<(u64, Message)> {
        self.queue.into_iter().map(|queued| (queued.sequence, queued.message)).collect()
    }

    /// About how much memory the messages take.
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    /// This outbox, with `earlier` messages in front.
    pub(super) fn behind(&self, earlier: &Outbox) -> Outbox {
        let queue = earlier.queue.iter().chain(&self.queue).cloned().collect();
        Outbox { queue, bytes: earlier.bytes + self.bytes }
    }

    /// Drops the messages before number `sequence`.
    pub(super) fn skip_to(&mut self, sequence: u64) {
        while let Some(first) = self.queue.pop_front_if(|first| first.sequence < sequence) {
            self.bytes -= first.bytes;
        }
        if self.queue.is_empty() {
            *self = Self::default();
        }
    }

    /// A copy of the first messages, at most `count`, as far as they are `ready` and consecutive.
    fn front(&mut self, count: usize, ready: &mut impl FnMut(&mut Message) -> bool) -> Transaction {
        let sequence = self.queue.front().map_or(0, |first| first.sequence);
        let (mut items, mut bytes) = (Vec::new(), 0);
        for (expected, queued) in (sequence..).zip(&mut self.queue).take(count) {
            bytes += queued.bytes;
            let fits = items.is_empty() || bytes <= BATCH_BYTES;
            let alone = travels_alone(&mut queued.message);
            if queued.sequence != expected
                || !fits
                || (alone && !items.is_empty())
                || !ready(&mut queued.message)
            {
                break;
            }
            items.push(queued.message.clone());
            if alone {
                break;
            }
        }
        Transaction { sequence, items }
    }

    /// Takes as many messages as fit a reply.
    pub(super) fn take(&mut self) -> (Transaction, Outbox) {
        let transaction = self.front(usize::MAX, &mut |message| !travels_alone(message));
        let queue: VecDeque<_> = self.queue.drain(..transaction.items.len()).collect();
        let bytes = queue.iter().map(|queued| queued.bytes).sum();
        self.bytes -= bytes;
        (transaction, Outbox { queue, bytes })
    }

    /// Sends what it can, in smaller transactions if the driver refuses a large one.
    pub(super) fn flush(
        &mut self,
        mut ready: impl FnMut(&mut Message) -> bool,
        mut send: impl FnMut(&Transaction) -> Result<()>,
    ) -> Flushed {
        let mut count = usize::MAX;
        while !self.is_empty() {
            let transaction = self.front(count, &mut ready);
            match transaction.items.len() {
                0 => return Flushed::NotReady,
                sent if !is_refusal(send(&transaction)) => {
                    self.skip_to(transaction.sequence + sent as u64)
                }
                1 => return Flushed::Refused,
                tried => count = tried / 2,
            }
        }
        Flushed::All
    }
}

/// rsbinder cannot read a parcel with a Binder object whose process has just died. Such a message
/// must take no other with it.
pub(super) fn travels_alone(message: &mut Message) -> bool {
    message.binder_mut().is_some()
}

/// Whether a transaction is worth sending again. A dead process needs none.
pub(super) fn is_refusal(result: Result<()>) -> bool {
    result.is_err_and(|error| error.kind != ErrorKind::DeadObject)
}

#[cfg(test)]
mod tests {
    use amsd_model::protocol::ProcessMessage;
    use amsd_model::{Error, WaitId};

    use super::*;

    fn message(number: u64) -> Message {
        ProcessMessage::Idle(WaitId(number)).into()
    }

    fn outbox(ranges: &[(u64, u64)]) -> Outbox {
        let mut outbox = Outbox::default();
        for &(from, to) in ranges {
            outbox.push(Transaction { sequence: from, items: (from..to).map(message).collect() });
        }
        outbox
    }

    /// Flushes into a buffer with `room` for so many messages, and gives each transaction's range.
    fn flush(outbox: &mut Outbox, mut room: usize, not_ready: u64) -> (Flushed, Vec<(u64, u64)>) {
        let mut sent = Vec::new();
        let flushed = outbox.flush(
            |next| *next != message(not_ready),
            |Transaction { sequence, items }| {
                room = room.checked_sub(items.len()).ok_or(Error::new(ErrorKind::Transport, ""))?;
                let end = sequence + items.len() as u64;
                assert_eq!(*items, (*sequence..end).map(message).collect::<Vec<_>>());
                sent.push((*sequence, end));
                Ok(())
            },
        );
        (flushed, sent)
    }

    #[test]
    fn a_full_buffer_takes_what_fits_and_the_rest_follows_in_order() {
        let mut outbox = outbox(&[(0, 5), (5, 8)]);
        assert_eq!(flush(&mut outbox, 5, 99), (Flushed::Refused, vec![(0, 4), (4, 5)]));
        assert_eq!(flush(&mut outbox, 5, 99), (Flushed::All, vec![(5, 8)]));
        assert_eq!(outbox.bytes(), 0);
    }

    #[test]
    fn nothing_overtakes_a_message_that_is_not_ready() {
        assert_eq!(flush(&mut outbox(&[(0, 5)]), 9, 2), (Flushed::NotReady, vec![(0, 2)]));
    }

    #[test]
    fn what_a_reply_carried_is_sent_again_under_its_own_numbers() {
        let mut outbox = outbox(&[(0, 2), (4, 6)]);
        let (reply, taken) = outbox.take();
        assert_eq!(reply.items, [message(0), message(1)]);
        let mut saved = outbox.behind(&taken);
        saved.skip_to(1);
        assert_eq!(flush(&mut saved, 9, 99), (Flushed::All, vec![(1, 2), (4, 6)]));
    }
}
