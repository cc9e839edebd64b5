//! Who in this process is to get the messages that carry an id of its own choosing.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use amsd_model::protocol::*;
use amsd_model::{Error, Result};

use crate::sync::{lock, unpoisoned};
use crate::ActivityManager;

type Callback = Arc<Mutex<dyn FnMut(Message) + Send>>;

/// The answers to one request, which the Binder thread puts and the asking thread takes.
#[derive(Default)]
struct AnswerQueue {
    answers: Mutex<std::collections::VecDeque<Result<Message>>>,
    filled: Condvar,
}

impl AnswerQueue {
    fn put(&self, answer: Result<Message>) {
        lock(&self.answers).push_back(answer);
        self.filled.notify_one();
    }
}

#[derive(Clone)]
enum Listener {
    Wait(Arc<AnswerQueue>),
    Callback(Callback),
}

/// One counter serves all kinds of id, so the number alone names the listener.
#[derive(Default)]
pub(crate) struct Listeners {
    last_id: AtomicU64,
    by_id: Mutex<BTreeMap<u64, Listener>>,
}

impl Listeners {
    fn add(&self, listener: Listener) -> u64 {
        let id = self.last_id.fetch_add(1, Ordering::Relaxed) + 1;
        lock(&self.by_id).insert(id, listener);
        id
    }

    pub fn remove(&self, id: u64) {
        // A closure may own other registrations, so it is dropped after the lock.
        let listener = lock(&self.by_id).remove(&id);
        drop(listener);
    }

    fn of(&self, message: &Message) -> Option<Listener> {
        let id = addressee(message)?;
        lock(&self.by_id).get(&id).cloned()
    }

    /// Gives `message` to the thread that waits for it, or returns it.
    pub(super) fn answer(&self, message: Message) -> Option<Message> {
        let Some(id) = addressee(&message) else { return Some(message) };
        let queue = match lock(&self.by_id).get(&id) {
            Some(Listener::Wait(queue)) => queue.clone(),
            _ => return Some(message),
        };
        queue.put(Ok(message));
        None
    }

    /// Runs the closure that `message` is for, or returns it.
    pub(super) fn call(&self, message: Message) -> Option<Message> {
        let Some(Listener::Callback(callback)) = self.of(&message) else { return Some(message) };
        lock(&callback)(message);
        None
    }

    /// Ends the wait `id` with `error`.
    pub fn fail(&self, id: u64, error: Error) {
        if let Some(Listener::Wait(queue)) = lock(&self.by_id).get(&id) {
            queue.put(Err(error));
        }
    }

    pub(super) fn fail_waits(&self, error: &Error) {
        for listener in lock(&self.by_id).values() {
            if let Listener::Wait(queue) = listener {
                queue.put(Err(error.clone()));
            }
        }
    }
}

/// The id that this process chose for the wait or callback that `message` belongs to.
fn addressee(message: &Message) -> Option<u64> {
    use {BroadcastMessage as B, ProcessMessage as P, ProviderMessage as C, ServiceMessage as S};
    Some(match message {
        Message::Activity(ActivityMessage::StartFinished { wait, .. })
        | Message::Broadcast(B::Finished { wait, .. })
        | Message::Process(
            P::Idle(wait)
            | P::InstrumentationStatus { wait, .. }
            | P::InstrumentationFinished { wait, .. },
        )
        | Message::Provider(
            C::Acquired { wait, .. } | C::Unavailable { wait, .. } | C::MimeType { wait, .. },
        ) => wait.0,
        Message::Process(P::ProcessObserved { observer, .. } | P::UidObserved { observer, .. })
        | Message::Provider(C::Change { observer, .. }) => observer.0,
        Message::Service(
            S::Connected { connection, .. }
            | S::NullBinding { connection, .. }
            | S::Disconnected { connection, .. }
            | S::BindingDied { connection, .. },
        ) => connection.0,
        Message::Broadcast(B::Receive(BroadcastDelivery {
            target: ReceiverTarget::Registered(receiver),
            ..
        })) => receiver.0,
        _ => return None,
    })
}

/// An answer that the server will send later. Dropping it ignores the answer.
pub struct Pending<T = Message> {
    manager: ActivityManager,
    id: u64,
    queue: Arc<AnswerQueue>,
    read: fn(Message) -> Option<T>,
}

impl<T> Pending<T> {
    /// Expects an answer from which `read` takes the result.
    pub(crate) fn new(manager: ActivityManager, read: fn(Message) -> Option<T>) -> Result<Self> {
        manager.connection().expect_messages()?;
        let queue = Arc::new(AnswerQueue::default());
        let id = manager.connection().listeners.add(Listener::Wait(queue.clone()));
        Ok(Self { manager, id, queue, read })
    }

    pub(crate) fn id(&self) -> amsd_model::WaitId {
        self.id.into()
    }

    /// Blocks until the answer is here. The wait survives a restart of the server.
    ///
    /// # Errors
    ///
    /// `DeadObject` if the system stops, or if the server restarts without its state.
    pub fn wait(&self) -> Result<T> {
        let mut answers = lock(&self.queue.answers);
        loop {
            match answers.pop_front() {
                Some(answer) => return self.read(answer),
                None => answers = unpoisoned(self.queue.filled.wait(answers)),
            }
        }
    }

    /// As [`wait`](Self::wait), but gives nothing once `timeout` has passed.
    ///
    /// # Errors
    ///
    /// `DeadObject` if the system stops, or if the server restarts without its state.
    pub fn wait_timeout(&self, timeout: Duration) -> Result<Option<T>> {
        let answers = lock(&self.queue.answers);
        let waited = self.queue.filled.wait_timeout_while(answers, timeout, |it| it.is_empty());
        let answer = unpoisoned(waited).0.pop_front();
        answer.map(|answer| self.read(answer)).transpose()
    }

    fn read(&self, answer: Result<Message>) -> Result<T> {
        (self.read)(answer?).ok_or_else(|| Error::illegal_state("the server answered another call"))
    }
}

impl<T> Drop for Pending<T> {
    fn drop(&mut self) {
        self.manager.connection().listeners.remove(self.id);
    }
}

/// A service connection, a receiver or an observer. It ends when this is dropped.
///
/// Its closure runs on an app's main thread, and in other programs on one thread of the SDK's.
#[must_use = "it ends when it is dropped"]
pub struct Registration {
    manager: ActivityManager,
    id: u64,
    /// Tells the server. Absent once it is kept.
    end: Option<fn(ActivityManager, u64) -> Result<()>>,
}

impl Registration {
    /// Registers `callback` in this process. The caller then tells the server its id.
    ///
    /// If that call fails, dropping this undoes whatever a dying server did of it.
    pub(crate) fn new(
        manager: ActivityManager,
        callback: impl FnMut(Message) + Send + 'static,
        end: fn(ActivityManager, u64) -> Result<()>,
    ) -> Result<Self> {
        manager.connection().expect_messages()?;
        let listener = Listener::Callback(Arc::new(Mutex::new(callback)));
        Ok(Self { manager, id: manager.connection().listeners.add(listener), end: Some(end) })
    }

    /// Has `call` ask for one answer, and gives that to `callback` on the main thread.
    pub(crate) fn once(
        manager: ActivityManager,
        call: impl FnOnce(amsd_model::WaitId) -> Result<()>,
        callback: impl FnOnce(Message) + Send + 'static,
    ) -> Result<()> {
        let mut callback = Some(callback);
        let on_answer = move |message: Message| {
            if let (Some(id), Some(callback)) = (addressee(&message), callback.take()) {
                manager.connection().listeners.remove(id);
                callback(message);
            }
        };
        let registration = Self::new(manager, on_answer, |_, _| Ok(()))?;
        call(registration.id())?;
        registration.keep();
        Ok(())
    }

    /// The id that the server knows it by.
    pub fn id<I: amsd_model::Id>(&self) -> I {
        self.id.into()
    }

    /// Lets it last for as long as the process, or for a connection as the activity that made it.
    pub fn keep(mut self) {
        self.end = None;
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        if let Some(end) = self.end {
            self.manager.connection().listeners.remove(self.id);
            crate::log_failure(end(self.manager, self.id));
        }
    }
}

impl std::fmt::Debug for Registration {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Registration").field(&self.id).finish()
    }
}
