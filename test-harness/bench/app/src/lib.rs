//! The app whose services and receivers the benchmark times.

use std::sync::atomic::{AtomicI64, Ordering};

use amsd_app::binder::{new_binder, to_status, Binder, BinderResult, Interface};
use amsd_app::*;
use amsd_bench_aidl::{BnProbe, IProbe, ACTION_PING, EXTRA_LISTEN};

amsd_app::main!(App::new()
    .activity(ANY_CLASS, || Blank)
    .service(".Probe", ProbeService::default)
    .receiver(".Hang", || Hang));

static LAST_BROADCAST: AtomicI64 = AtomicI64::new(0);

fn now() -> i64 {
    amsd_sys::clock::monotonic().as_nanos() as i64
}

struct Blank;

impl Activity for Blank {}

struct Hang;

impl BroadcastReceiver for Hang {
    fn on_receive(&mut self, _: &Context, _: Broadcast) {
        loop {
            std::thread::park();
        }
    }
}

#[derive(Default)]
struct ProbeService {
    receiver: Option<Registration>,
}

impl Service for ProbeService {
    fn on_start_command(&mut self, cx: &ServiceContext, start: StartCommand) -> StartMode {
        if start.intent.is_some_and(|intent| intent.extras.contains_key(EXTRA_LISTEN)) {
            let note = |_| LAST_BROADCAST.store(now(), Ordering::Relaxed);
            let filter = IntentFilter::new(ACTION_PING);
            self.receiver = cx.register_receiver(filter, receiver_flags::EXPORTED, note).ok();
        }
        StartMode::NotSticky
    }

    fn on_bind(&mut self, cx: &ServiceContext, _: &Intent) -> Option<Binder> {
        Some(new_binder!(BnProbe, Probe(cx.clone())).as_binder())
    }
}

struct Probe(ServiceContext);

impl Interface for Probe {}

impl IProbe for Probe {
    fn lastBroadcast(&self) -> BinderResult<i64> {
        Ok(LAST_BROADCAST.load(Ordering::Relaxed))
    }

    fn setForeground(&self, foreground: bool) -> BinderResult<Vec<i64>> {
        let began = now();
        if foreground { self.0.start_foreground(1) } else { self.0.stop_foreground() }
            .map_err(to_status)?;
        Ok(vec![began, now()])
    }
}
