//! A queue of work for one thread, which any thread can add to.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Condvar, Mutex};
use std::time::{Duration, Instant};

use crate::sync::{lock, unpoisoned};

/// Names delayed work, so that it can be cancelled. The order is the order of running.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Posted {
    /// The time since the looper first had delayed work.
    due: Duration,
    serial: u64,
}

pub(crate) struct Looper<T> {
    queue: Mutex<Queue<T>>,
    wake: Condvar,
}

struct Queue<T> {
    ready: VecDeque<T>,
    delayed: BTreeMap<Posted, T>,
    /// Set on first use: a process without delayed work never reads the clock.
    epoch: Option<Instant>,
    serial: u64,
    /// Waking costs a system call even if nobody waits, so it is skipped while the thread is busy.
    asleep: bool,
}

impl<T> Queue<T> {
    fn now(&mut self) -> Duration {
        self.epoch.get_or_insert_with(Instant::now).elapsed()
    }

    /// Makes due work ready, and returns the time until more is due.
    fn promote(&mut self) -> Option<Duration> {
        if self.delayed.is_empty() {
            return None;
        }
        let now = self.now();
        while let Some(first) = self.delayed.first_entry() {
            if first.key().due > now {
                return Some(first.key().due - now);
            }
            self.ready.push_back(first.remove());
        }
        None
    }
}

impl<T> Looper<T> {
    pub const fn new() -> Self {
        let queue = Queue {
            ready: VecDeque::new(),
            delayed: BTreeMap::new(),
            epoch: None,
            serial: 0,
            asleep: false,
        };
        Self { queue: Mutex::new(queue), wake: Condvar::new() }
    }

    pub fn post(&self, work: T) {
        self.change(|queue| {
            queue.promote();
            queue.ready.push_back(work);
        });
    }

    pub fn post_delayed(&self, delay: Duration, work: T) -> Posted {
        self.change(|queue| {
            queue.serial += 1;
            let posted = Posted { due: queue.now().saturating_add(delay), serial: queue.serial };
            queue.delayed.insert(posted, work);
            posted
        })
    }

    /// Takes back delayed work that is not yet due.
    pub fn cancel(&self, posted: Posted) -> Option<T> {
        lock(&self.queue).delayed.remove(&posted)
    }

    /// The next work, if any is ready.
    pub fn try_next(&self) -> Option<T> {
        let mut queue = lock(&self.queue);
        queue.promote();
        queue.ready.pop_front()
    }

    /// Waits for the next work.
    pub fn next(&self) -> T {
        let mut queue = lock(&self.queue);
        loop {
            let until_due = queue.promote();
            queue.asleep = queue.ready.is_empty();
            if let Some(work) = queue.ready.pop_front() {
                return work;
            }
            queue = match until_due {
                Some(time) => unpoisoned(self.wake.wait_timeout(queue, time)).0,
                None => unpoisoned(self.wake.wait(queue)),
            };
        }
    }

    fn change<R>(&self, change: impl FnOnce(&mut Queue<T>) -> R) -> R {
        let mut queue = lock(&self.queue);
        let result = change(&mut queue);
        let asleep = std::mem::take(&mut queue.asleep);
        drop(queue);
        if asleep {
            self.wake.notify_one();
        }
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_runs_in_order_of_time_then_of_posting() {
        let looper = Looper::new();
        looper.post_delayed(Duration::MAX, "never");
        looper.post("first");
        looper.post_delayed(Duration::ZERO, "second");
        looper.post("third");
        looper.post_delayed(Duration::from_millis(2), "fourth");
        assert_eq!([(); 4].map(|()| looper.next()), ["first", "second", "third", "fourth"]);
        assert_eq!(looper.try_next(), None);
    }

    #[test]
    fn delayed_work_can_be_cancelled_once() {
        let looper = Looper::new();
        let posted = looper.post_delayed(Duration::from_secs(3600), 1);
        assert_eq!([looper.cancel(posted), looper.cancel(posted)], [Some(1), None]);
    }

    #[test]
    fn another_thread_wakes_the_looper() {
        let (ping, pong) = (Looper::new(), Looper::new());
        ping.post_delayed(Duration::MAX, -1);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                for _ in 0..500 {
                    pong.post(ping.next());
                }
            });
            for round in 0..500 {
                ping.post(round);
                assert_eq!(pong.next(), round);
            }
        });
    }
}
