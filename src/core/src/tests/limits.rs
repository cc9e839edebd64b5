//! The limits on services, broadcasts and pending intents, at their default values.

use amsd_model::protocol::*;
use amsd_model::*;

use super::package;
use crate::testing::Sim;
use crate::Core;

type Request = fn(&mut Core, Caller, u64) -> Result<()>;

fn to(class: &str) -> Intent {
    Intent::explicit(ComponentName::new("com.a", class))
}

/// Each key, with a request that takes one more of it. The process of `com.a` never starts.
const LIMITS: [(&str, Request); 6] = [
    ("limit.starts", |core, app, _| core.start_service(app, to(".S"), None, false).map(drop)),
    ("limit.bindings", |core, app, n| {
        let request = BindRequest { intent: to(".S"), connection: n.into(), ..Default::default() };
        core.bind_service(app, request).map(drop)
    }),
    ("limit.receivers", |core, app, n| {
        core.register_receiver(app, Some(n.into()), IntentFilter::new("A"), None, 0).map(drop)
    }),
    ("limit.broadcasts", |core, app, _| core.broadcast_intent(app, to(".R").into())),
    ("limit.stickies", |core, app, n| {
        let request = BroadcastRequest { sticky: true, ..Intent::new(n.to_string()).into() };
        core.broadcast_intent(app, request)
    }),
    ("limit.pending_intents", |core, app, n| {
        let (kind, request_code) = (PendingIntentKind::Service, n as i32);
        let request = PendingIntentRequest {
            kind,
            request_code,
            intent: to(".S"),
            resolved_type: None,
            flags: 0,
        };
        core.get_pending_intent(app, request, n.into()).map(drop)
    }),
];

#[test]
fn each_limit_admits_its_default_refuses_one_more_and_binds_no_other_uid() {
    for (key, request) in LIMITS {
        let mut sim = Sim::new(Default::default());
        let uids = ["com.a", "com.b", "com.c"].map(|name| sim.install(package(name)));
        sim.boot();
        let (greedy, other) = (sim.client(uids[1]), sim.client(uids[2]));
        let limit: u64 = sim.core.config().get(key).unwrap().parse().unwrap();
        // One step, so that the invariants are checked once.
        sim.call(|core| (1..=limit).try_for_each(|n| request(core, greedy, n))).unwrap();
        let error = sim.call(|core| request(core, greedy, limit + 1)).unwrap_err();
        assert!(error.kind == ErrorKind::LimitExceeded && error.message.contains(key), "{error}");
        sim.call(|core| request(core, other, limit + 2)).unwrap();
    }
}
