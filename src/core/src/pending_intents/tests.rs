//! Pending intents on the simulator. `com.maker` makes them, and `com.holder` sends them.

use amsd_model::intent::flags::{GRANT_READ_URI_PERMISSION, RECEIVER_FOREGROUND};
use amsd_model::protocol::PendingIntentKind::*;
use amsd_model::*;

use super::*;
use crate::testing::{Sim, SHELL};

const MAKER: &str = "com.maker";

struct World {
    sim: Sim,
    maker: Caller,
    holder: Caller,
    drawn: u128,
}

fn private(class: &str) -> ComponentName {
    ComponentName::new(MAKER, class)
}

fn request(kind: PendingIntentKind, flags: u32) -> PendingIntentRequest {
    let class = match kind {
        Broadcast => ".Receiver",
        Activity => ".Activity",
        Service | ForegroundService => ".Service",
    };
    PendingIntentRequest {
        kind,
        request_code: 0,
        intent: Intent::explicit(private(class)),
        resolved_type: None,
        flags,
    }
}

fn numbered(flags: u32, n: i32) -> PendingIntentRequest {
    let mut request = request(Broadcast, flags);
    request.intent.extras.put("n", n);
    request
}

impl World {
    fn new() -> Self {
        let mut sim = Sim::new(Default::default());
        let package = PackageInfo::new(MAKER)
            .with(ReceiverInfo::new(private(".Receiver")))
            .with(ServiceInfo::new(private(".Service")))
            .with(ActivityInfo::new(private(".Activity")))
            .requesting(permission::FOREGROUND_SERVICE);
        let uids = [sim.install(package), sim.install(PackageInfo::new("com.holder"))];
        sim.boot();
        let [maker, holder] = uids.map(|uid| sim.client(uid));
        Self { sim, maker, holder, drawn: 0 }
    }

    fn get_as(
        &mut self,
        caller: Caller,
        request: PendingIntentRequest,
    ) -> Result<Option<PendingIntentToken>> {
        self.drawn += 1;
        self.sim.call(|core| core.get_pending_intent(caller, request, self.drawn))
    }

    fn get(&mut self, request: PendingIntentRequest) -> PendingIntentToken {
        self.get_as(self.maker, request).unwrap().unwrap()
    }

    fn send(&mut self, token: PendingIntentToken, fill_in: Option<Intent>) -> Result<()> {
        self.sim.call(|core| core.send_pending_intent(self.holder, token, 0, fill_in, None))?;
        self.sim.run();
        Ok(())
    }

    /// Sends a pending broadcast, and returns the intent that its receiver gets.
    fn received(&mut self, token: PendingIntentToken, fill_in: Option<Intent>) -> Intent {
        self.send(token, fill_in).unwrap();
        let last = self.sim.handled.iter().rev().find_map(|(_, message)| match message {
            Message::Broadcast(BroadcastMessage::Receive(delivery)) => Some(&delivery.intent),
            _ => None,
        });
        Intent::clone(last.unwrap())
    }
}

#[test]
fn the_holder_reaches_the_creators_private_components() {
    let mut world = World::new();
    for kind in [Broadcast, Service, ForegroundService, Activity] {
        let token = world.get(request(kind, IMMUTABLE));
        world.send(token, None).unwrap();
    }
    let sim = &world.sim;
    assert_eq!(sim.broadcasts.log, [".Receiver -"]);
    assert!(sim.core.get_services(SHELL, 1).unwrap()[0].foreground);
    assert!(sim.dump("activities").contains("com.maker/.Activity"));
}

#[test]
fn it_has_no_more_rights_than_its_creator_even_when_root_sends_it() {
    let mut world = World::new();
    let token = world.get_as(world.holder, request(Service, IMMUTABLE)).unwrap().unwrap();
    let sent = world.sim.call(|core| core.send_pending_intent(SHELL, token, 0, None, None));
    assert_eq!(sent.unwrap_err().kind, ErrorKind::Security);
}

#[test]
fn equal_requests_name_the_same_pending_intent() {
    let mut world = World::new();
    assert_eq!(world.get_as(world.maker, numbered(IMMUTABLE | NO_CREATE, 0)), Ok(None));
    let token = world.get(numbered(IMMUTABLE, 1));
    assert_eq!(world.get(numbered(IMMUTABLE, 2)), token);
    assert_eq!(world.get(numbered(IMMUTABLE | NO_CREATE, 3)), token);
    assert_eq!(world.received(token, None).extras.get_int("n"), Some(1));
    assert_ne!(
        world.get(PendingIntentRequest { request_code: 1, ..numbered(IMMUTABLE, 1) }),
        token
    );
    assert_ne!(world.get(numbered(MUTABLE, 1)), token);
    assert_ne!(world.get_as(world.holder, numbered(IMMUTABLE, 1)), Ok(Some(token)));
}

#[test]
fn update_current_keeps_the_token_and_cancel_current_ends_it() {
    let mut world = World::new();
    let token = world.get(numbered(IMMUTABLE, 1));
    assert_eq!(world.get(numbered(IMMUTABLE | UPDATE_CURRENT, 2)), token);
    assert_eq!(world.received(token, None).extras.get_int("n"), Some(2));
    let next = world.get(numbered(IMMUTABLE | CANCEL_CURRENT, 3));
    assert_eq!(
        world.send(token, None).unwrap_err().message,
        "the pending intent has been canceled"
    );
    assert_eq!(world.received(next, None).extras.get_int("n"), Some(3));
}

#[test]
fn a_one_shot_is_sent_once() {
    let mut world = World::new();
    let token = world.get(request(Broadcast, IMMUTABLE | ONE_SHOT));
    world.send(token, None).unwrap();
    assert!(world.send(token, None).is_err());
    assert_eq!(world.sim.core.pending_intents.charges().count(), 0);
}

#[test]
fn only_the_creator_cancels() {
    let World { mut sim, maker, holder, .. } = World::new();
    let token = sim
        .call(|core| core.get_pending_intent(maker, request(Broadcast, IMMUTABLE), 7))
        .unwrap()
        .unwrap();
    assert_eq!(
        sim.call(|core| core.cancel_pending_intent(holder, token)).unwrap_err().kind,
        ErrorKind::Security
    );
    assert_eq!(
        sim.core.get_pending_intent_info(holder, token).unwrap().unwrap().creator_uid,
        maker.uid
    );
    (0..2).for_each(|_| sim.call(|core| core.cancel_pending_intent(maker, token)).unwrap());
    assert_eq!(sim.core.get_pending_intent_info(holder, token), Ok(None));
}

#[test]
fn the_sender_fills_in_only_what_the_creator_left_open() {
    let mut world = World::new();
    let fill_in = Intent::new("FILLED")
        .with_component(private(".Other"))
        .with_flags(GRANT_READ_URI_PERMISSION | RECEIVER_FOREGROUND)
        .with_extra("n", 9)
        .with_extra("more", 9);
    for (flags, action, expected) in [
        (IMMUTABLE, None, (None, None)),
        (MUTABLE, None, (Some("FILLED"), Some(9))),
        (MUTABLE, Some("OWN"), (Some("OWN"), Some(9))),
        (MUTABLE | FILL_IN_ACTION, Some("OWN"), (Some("FILLED"), Some(9))),
    ] {
        let mut request = numbered(flags, 1);
        request.intent.action = action.map(String::from);
        let token = world.get(request);
        let got = world.received(token, Some(fill_in.clone()));
        assert_eq!((got.action.as_deref(), got.extras.get_int("more")), expected);
        assert_eq!(
            (got.extras.get_int("n"), &got.component),
            (Some(1), &Some(private(".Receiver")))
        );
        assert_eq!(got.has_flags(RECEIVER_FOREGROUND), flags != IMMUTABLE);
        assert!(!got.has_flags(GRANT_READ_URI_PERMISSION));
    }
}

#[test]
fn the_sender_can_wait_for_the_result() {
    let mut world = World::new();
    for kind in [Broadcast, Service] {
        let token = world.get(request(kind, IMMUTABLE));
        world
            .sim
            .call(|core| core.send_pending_intent(world.holder, token, 5, None, Some(WaitId(1))))
            .unwrap();
        world.sim.run();
    }
    assert_eq!(Vec::from_iter(world.sim.broadcasts.results.iter().map(|(_, it)| it.code)), [6, 5]);
}

#[test]
fn mutability_must_be_stated_and_a_mutable_intent_must_name_its_target() {
    let mut world = World::new();
    let implicit =
        |flags| PendingIntentRequest { intent: Intent::new("A"), ..request(Broadcast, flags) };
    for bad in [request(Broadcast, 0), request(Broadcast, MUTABLE | IMMUTABLE), implicit(MUTABLE)] {
        assert_eq!(world.get_as(world.maker, bad).unwrap_err().kind, ErrorKind::IllegalArgument);
    }
    world.get(implicit(MUTABLE | ALLOW_UNSAFE_IMPLICIT_INTENT));
}

#[test]
fn it_outlives_a_force_stop_and_a_takeover_but_not_an_uninstall() {
    let mut world = World::new();
    let token = world.get(request(Broadcast, IMMUTABLE));
    world.sim.stop_package(MAKER);
    world.sim.restart_server();
    world.send(token, None).unwrap();
    world.sim.call(|core| core.uninstall_package(SHELL, MAKER.into(), false)).unwrap();
    assert_eq!(world.sim.core.get_pending_intent_info(SHELL, token), Ok(None));
}

#[test]
fn they_are_limited_but_can_be_replaced_at_the_limit() {
    let mut world = World::new();
    world.sim.call(|core| core.tune(SHELL, "limit.pending_intents".into(), "2".into())).unwrap();
    let with_code = |request_code, flags| PendingIntentRequest {
        request_code,
        ..request(Broadcast, IMMUTABLE | flags)
    };
    for (code, flags) in [(1, 0), (2, 0), (2, UPDATE_CURRENT), (2, CANCEL_CURRENT)] {
        world.get(with_code(code, flags));
    }
    assert!(world
        .get_as(world.maker, with_code(3, 0))
        .unwrap_err()
        .message
        .contains("limit.pending_intents"));
}

#[test]
fn no_dump_gives_the_token_away() {
    let mut world = World::new();
    world.drawn = 0x1234_5678_9abc_def0;
    let token = world.get(request(Service, IMMUTABLE)).0;
    for words in ["intents", "intents --json"] {
        let text = world.sim.dump(words);
        assert!(text.contains("startService"), "{text}");
        assert!(!text.contains(&token.to_string()) && !text.contains(&format!("{token:x}")));
    }
}
