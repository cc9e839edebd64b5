//! Broadcasts on the simulator.

mod guards;
mod ordered;
mod queues;
mod reach;

use std::time::Duration;

use amsd_model::intent::{flags, *};
use amsd_model::package::Component;
use amsd_model::protocol::receiver_flags::{EXPORTED, NOT_EXPORTED};
use amsd_model::protocol::*;
use amsd_model::*;

use crate::testing::{Sim, SHELL};

const PING: &str = "test.PING";

/// A package with one exported receiver. It is too old for the limit on implicit broadcasts.
fn listener(package: &str, class: &str, filter: IntentFilter) -> PackageInfo {
    let receiver =
        ReceiverInfo::new(ComponentName::new(package, class)).exported().with_filter(filter);
    PackageInfo { target_sdk: 25, ..PackageInfo::new(package) }.with(receiver)
}

fn ping(priority: i32) -> IntentFilter {
    IntentFilter::new(PING).with_priority(priority)
}

fn booted(packages: impl IntoIterator<Item = PackageInfo>) -> Sim {
    let mut sim = Sim::new(Default::default());
    packages.into_iter().for_each(|package| _ = sim.install(package));
    sim.boot();
    sim
}

/// Receivers `.A`, `.B` and `.C` in that order of priority, in packages `com.a` to `com.c`.
fn three_listeners() -> Sim {
    booted([
        listener("com.c", ".C", ping(-1)),
        listener("com.a", ".A", ping(1)),
        listener("com.b", ".B", ping(0)),
    ])
}

fn ordered(intent: Intent) -> BroadcastRequest {
    BroadcastRequest { ordered: true, result_to: Some(WaitId(1)), ..intent.into() }
}

fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

impl Sim {
    /// A process of a new package.
    fn app_with(&mut self, package: PackageInfo) -> Caller {
        let uid = self.install(package);
        self.client(uid)
    }

    fn try_send(&mut self, sender: Caller, request: impl Into<BroadcastRequest>) -> Result<()> {
        self.call(|core| core.broadcast_intent(sender, request.into()))
    }

    /// Sends from a new process of root's, and lets everything run.
    fn broadcast(&mut self, request: impl Into<BroadcastRequest>) {
        let sender = self.client(SYSTEM_UID);
        self.try_send(sender, request).unwrap();
        self.run();
    }

    fn try_listen(
        &mut self,
        caller: Caller,
        id: u64,
        filter: IntentFilter,
        flags: u32,
    ) -> Result<Option<Intent>> {
        self.call(|core| core.register_receiver(caller, Some(ReceiverId(id)), filter, None, flags))
    }

    /// Registers receiver `#id` in a new process of root's.
    fn listen(&mut self, id: u64, filter: IntentFilter) -> Caller {
        let caller = self.client(SYSTEM_UID);
        self.try_listen(caller, id, filter, EXPORTED).unwrap();
        caller
    }

    /// Finishes the oldest broadcast that a receiver has kept.
    fn finish_async(&mut self) {
        let (caller, delivery) = self.broadcasts.unfinished.remove(0);
        let result = BroadcastResult { data: Some("late".into()), ..Default::default() };
        self.call(|core| core.finish_receiver(caller, delivery, result, false)).unwrap();
        self.run();
    }

    fn tune_limit(&mut self, key: &str, value: usize) {
        self.call(|core| core.tune(SHELL, key.into(), value.to_string())).unwrap();
    }

    /// Runs everything, and asserts the deliveries since the last time.
    #[track_caller]
    fn expect_received(&mut self, expected: &[&str]) {
        self.run();
        let log = std::mem::take(&mut self.broadcasts.log);
        assert_eq!(
            Vec::from_iter(log.iter().map(|line| line.trim_end_matches(" test.PING"))),
            expected
        );
    }

    /// Asserts the result data that final receivers have got since the last time.
    #[track_caller]
    fn expect_results(&mut self, expected: &[&str]) {
        let results = std::mem::take(&mut self.broadcasts.results);
        assert_eq!(
            Vec::from_iter(results.into_iter().map(|(_, it)| it.data.unwrap_or_default())),
            expected
        );
    }

    fn has_logged(&self, text: &str) -> bool {
        format!("{:?}", self.effects).contains(text)
    }
}
