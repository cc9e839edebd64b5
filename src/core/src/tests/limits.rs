//! Each limit of the core at its default: filled, overrun, dumped, taken over and given back.
//!
//! The test runner caps the memory and the processor time of these tests.

use amsd_model::config::Config;
use amsd_model::intent::flags::*;
use amsd_model::package::Component;
use amsd_model::protocol::*;
use amsd_model::*;

use super::package;
use crate::testing::{Sim, SHELL};
use crate::Core;

fn to(class: &str) -> Intent {
    Intent::explicit(ComponentName::new("com.a", class))
}

fn item(authority: &str, n: u64) -> Uri {
    Uri::parse(&format!("content://{authority}/{n}"))
}

fn bind(core: &mut Core, app: Caller, n: u64) -> Result<()> {
    let request = BindRequest { intent: to(".S"), connection: n.into(), ..Default::default() };
    core.bind_service(app, request).map(drop)
}

fn start(core: &mut Core, app: Caller, intent: Intent) -> Result<()> {
    core.start_activity(app, StartRequest::new(intent.with_flags(ACTIVITY_NEW_TASK))).map(drop)
}

/// Two apps that are attached as clients, and `com.a`, which is running but answers nothing.
fn world() -> (Sim, [Caller; 2]) {
    let mut sim = Sim::new(Config::default());
    let uids = ["com.a", "com.b", "com.c"].map(|name| sim.install(package(name)));
    sim.boot();
    sim.call(|core| core.start_service(SHELL, to(".S"), None, false)).unwrap();
    sim.run();
    let apps = [uids[1], uids[2]].map(|uid| sim.client(uid));
    (sim, apps)
}

/// How a limit is tried.
struct Case {
    /// How many requests fit, given the limit.
    room: fn(u64) -> u64,
    /// Whether another uid has room of its own.
    per_uid: bool,
}

const OWN: Case = Case { room: |limit| limit, per_uid: true };
const SHARED: Case = Case { per_uid: false, ..OWN };

fn try_limit(key: &str, case: Case, request: fn(&mut Core, Caller, u64) -> Result<()>) {
    let (mut sim, [greedy, other]) = world();
    let room = (case.room)(sim.core.config().get(key).unwrap().parse().unwrap());
    // One step, so that the invariants are checked once.
    sim.call(|core| {
        (1..=room).try_for_each(|n| request(core, greedy, n)).unwrap();
        let error = request(core, greedy, room + 1).unwrap_err();
        assert!(error.message.contains(&format!("({key})")), "{error}");
        assert_eq!(request(core, other, room + 2).is_ok(), case.per_uid);
    });

    assert!(sim.dump("").contains("com.a"));
    sim.restart_server();
    sim.kill(sim.core.process_of(greedy).unwrap());
    for name in ["com.b", "com.a"] {
        sim.call(|core| core.uninstall_package(SHELL, name.into(), false)).unwrap();
    }
    let services = sim.dump("services --json");
    assert!(!services.contains("com.a"), "{services}");
}

/// Declares a test for each limit, from a request that takes one more of it.
macro_rules! limits {
    ($($name:ident: $case:expr, $request:expr;)*) => {
        const TRIED_HERE: &[&str] = &[$(stringify!($name)),*];
        $(#[test]
        fn $name() {
            try_limit(concat!("limit.", stringify!($name)), $case, $request);
        })*
    };
}

limits! {
    starts: OWN, |core, app, _| core.start_service(app, to(".Remote"), None, false).map(drop);
    bindings: OWN, bind;
    receivers: OWN, |core, app, n| {
        core.register_receiver(app, Some(n.into()), IntentFilter::new("A"), None, 0).map(drop)
    };
    broadcasts: OWN, |core, app, _| core.broadcast_intent(app, to(".R").into());
    stickies: OWN, |core, app, n| {
        let request = BroadcastRequest { sticky: true, ..Intent::new(n.to_string()).into() };
        core.broadcast_intent(app, request)
    };
    pending_intents: OWN, |core, app, n| {
        let (kind, request_code, intent) = (PendingIntentKind::Service, n as i32, to(".S"));
        let request = PendingIntentRequest { kind, request_code, intent, resolved_type: None, flags: 0 };
        core.get_pending_intent(app, request, n.into()).map(drop)
    };
    activities: OWN, |core, app, _| start(core, app, to(".Main").with_flags(ACTIVITY_MULTIPLE_TASK));
    // The first start makes the activity that the others are delivered to.
    deliveries: Case { room: |limit| limit + 1, ..OWN }, |core, app, _| {
        start(core, app, to(".Main").with_flags(ACTIVITY_SINGLE_TOP))
    };
    // The app is a process too.
    processes: Case { room: |limit| limit - 1, ..OWN }, |core, app, n| {
        core.attach_client(Caller { pid: 2_000_000 + n as Pid, ..app }, "more".into(), ProtocolVersion::CURRENT).map(drop)
    };
    observers: OWN, |core, app, n| {
        core.register_content_observer(app, n.into(), item("com.a.open", n), true)
    };
    provider_waits: OWN, |core, app, n| {
        core.get_content_provider(app, "com.a.open".into(), false, n.into())
    };
    uri_grants: OWN, |core, app, n| {
        let own = core.packages_of_uid(app.uid).next().unwrap().info.name.clone();
        core.grant_uri_permission(app, "com.a".into(), item(&own, n), GRANT_READ_URI_PERMISSION)
    };
    // Of a size, the last few are enough.
    uri_bytes: Case { room: |_| 10, ..SHARED }, |core, app, n| {
        let size = core.config().limit_uri_bytes - 10 + n as usize;
        let uri = format!("{:/<size$}", "content://com.a.open/");
        core.notify_change(app, Uri::parse(&uri), None, 0)
    };
    // Extras grow in steps of four bytes.
    parcel_bytes: Case { room: |_| 100, ..SHARED }, |core, app, n| {
        let size = core.config().limit_parcel_bytes - 400 + 4 * n as usize;
        core.broadcast_intent(app, padded(Intent::new("nobody.LISTENS"), size).into())
    };
    held_bytes: Case { room: |limit| limit / 100_000, ..OWN }, |core, app, _| {
        core.start_service(app, padded(to(".Remote"), 100_000 - 100), None, false).map(drop)
    };
    // Each round is an onCreate and an onStartCommand, then an onDestroy, which is never refused.
    service_callbacks: Case { room: |limit| limit.div_ceil(3), ..SHARED }, |core, app, _| {
        core.start_service(app, to(".WithTask"), None, false)?;
        core.stop_service(app, to(".WithTask"), None).map(drop)
    };
    keys: SHARED, |core, _, _| core.inject_key(SHELL, keys::BACK);
    stacks: SHARED, |core, _, _| core.create_stack(SHELL).map(drop);
    // Five are installed already.
    packages: Case { room: |limit| limit - 5, ..SHARED }, |core, _, n| {
        core.install_package(SHELL, PackageInfo::new(format!("more.p{n}")).into()).map(drop)
    };
    preferred_activities: SHARED, |core, _, n| {
        let (name, action) = (ComponentName::new(format!("more.p{n}"), ".A"), format!("A{n}"));
        let filter = IntentFilter::new(&action).with_category(intent::CATEGORY_DEFAULT);
        let activity = ActivityInfo::new(name.clone()).exported().with_filter(filter);
        core.install_package(SHELL, PackageInfo::new(&*name.package).with(activity).into())?;
        core.set_preferred_activity(SHELL, Intent::new(action), name)
    };
}

fn padded(intent: Intent, size: usize) -> Intent {
    let with = |bytes| intent.clone().with_extra("padding", vec![0u8; bytes]);
    with(size - with(0).wire_size())
}

#[test]
fn no_limit_is_left_out() {
    // The first is tried in `activities`, for it drops and does not refuse. The others need the
    // guest.
    let elsewhere =
        "recents tasks log_bytes log_readers code_bytes undelivered_bytes settings_bytes";
    for name in Config::KEYS.iter().filter_map(|(key, _)| key.strip_prefix("limit.")) {
        assert!(TRIED_HERE.contains(&name) != elsewhere.split(' ').any(|it| it == name), "{name}");
    }
}
