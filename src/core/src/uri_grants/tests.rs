//! Tests of URI grants, through the calls that apps make.

use amsd_model::intent::flags::ACTIVITY_NEW_TASK;
use amsd_model::intent::flags::{
    GRANT_PREFIX_URI_PERMISSION as PREFIX, GRANT_READ_URI_PERMISSION as READ,
    GRANT_WRITE_URI_PERMISSION as WRITE,
};
use amsd_model::protocol::{keys, StartRequest};
use amsd_model::*;

use crate::testing::world::Step::*;
use crate::testing::world::{app_info, assert_refused, component, package, World};

/// `owner`, on top, has private providers: `notes` grants all, `some` only `/shared`, `none`
/// nothing.
fn world() -> World {
    let provider = |authority| ProviderInfo::new(component("owner", authority), authority);
    let notes = ProviderInfo { grant_uri_permissions: true, ..provider("notes") };
    let grant_uri_patterns = vec![Pattern::new(PatternKind::Prefix, "/shared")];
    let some = ProviderInfo { grant_uri_permissions: true, grant_uri_patterns, ..provider("some") };
    let mut world = World::new();
    world.install(app_info("owner").with(notes).with(some).with(provider("none")));
    world.play(&[Ping("a"), Ping("b"), Open("owner")]);
    world
}

fn uri(path: &str) -> Uri {
    Uri::parse(&format!("content://{path}"))
}

fn grant(world: &mut World, from: &str, to: &str, path: &str, mode: u32) -> Result<()> {
    let caller = world.who(from)?;
    world.call(|core| core.grant_uri_permission(caller, package(to), uri(path), mode))
}

fn revoke(world: &mut World, by: &str, from: Option<&str>, path: &str, mode: u32) {
    let caller = world.who(by).unwrap();
    world
        .call(|core| core.revoke_uri_permission(caller, from.map(package), uri(path), mode))
        .unwrap();
}

/// Whether the provider would let `app` in.
fn may(world: &World, app: &str, path: &str, mode: u32) -> bool {
    let uid = world.core.package_uid(&package(app)).unwrap();
    world.core.enforce_provider_access(world.shell, uri(path), 0, uid, mode).is_ok()
}

#[test]
fn a_grant_travels_with_an_intent_and_ends_with_the_activity() {
    let mut world = world();
    let mut intent = Intent::explicit(component("a", "Main"))
        .with_data(uri("notes/1"))
        .with_flags(READ | ACTIVITY_NEW_TASK);
    intent.clip_uris.push(uri("notes/2"));
    let owner = world.who("owner").unwrap();
    assert_refused(world.begin(Hold("a", "notes")), ErrorKind::Security, "not exported");
    world.call(|core| core.start_activity(owner, StartRequest::new(intent))).unwrap();
    world.play(&[Hold("a", "notes")]);
    world.restart_server();
    assert_eq!(
        ["notes/1", "notes/2", "notes/3", "notes/1/x"].map(|path| may(&world, "a", path, READ)),
        [true, true, false, false]
    );
    assert!(!may(&world, "a", "notes/1", WRITE) && !may(&world, "b", "notes/1", READ));
    assert!(world.text("permissions").contains("UriPermission{content://notes/1}"));
    world.play(&[Press(keys::BACK)]);
    assert!(!may(&world, "a", "notes/1", READ));
}

#[test]
fn a_grant_to_a_service_ends_when_it_stops() {
    let mut world = world();
    let intent =
        Intent::explicit(component("a", "Service")).with_data(uri("notes/1")).with_flags(WRITE);
    let owner = world.who("owner").unwrap();
    world.call(|core| core.start_service(owner, intent, None, false)).unwrap();
    world.run();
    assert!(may(&world, "a", "notes/1", WRITE));
    world.play(&[Stop("a")]);
    assert!(!may(&world, "a", "notes/1", WRITE));
}

#[test]
fn nobody_grants_what_they_lack_or_the_provider_forbids() {
    let mut world = world();
    assert_refused(
        grant(&mut world, "a", "b", "notes/1", READ),
        ErrorKind::Security,
        "granting content://notes/1 to app.b",
    );
    assert_refused(
        grant(&mut world, "owner", "a", "none/1", READ),
        ErrorKind::Security,
        "does not allow granting",
    );
    assert_refused(
        grant(&mut world, "owner", "a", "some/own", READ),
        ErrorKind::Security,
        "does not allow granting",
    );
    assert_refused(
        grant(&mut world, "owner", "a", "notes/1", PREFIX),
        ErrorKind::IllegalArgument,
        "mode",
    );
    assert_refused(
        grant(&mut world, "owner", "nobody", "notes/1", READ),
        ErrorKind::IllegalArgument,
        "Unknown package",
    );

    grant(&mut world, "owner", "a", "some/shared/1", READ).unwrap();
    grant(&mut world, "a", "b", "some/shared/1", READ).unwrap();
    assert!(may(&world, "b", "some/shared/1", READ));
    for more in [WRITE, READ | PREFIX] {
        assert_refused(
            grant(&mut world, "a", "b", "some/shared/1", more),
            ErrorKind::Security,
            "granting",
        );
    }
    let (b, intent) = (
        world.who("b").unwrap(),
        Intent::explicit(component("c", "Main")).with_data(uri("notes/1")),
    );
    let request = StartRequest::new(intent.with_flags(READ | ACTIVITY_NEW_TASK));
    assert_refused(
        world.call(|core| core.start_activity(b, request)),
        ErrorKind::Security,
        "granting",
    );
}

#[test]
fn a_prefix_grant_covers_whole_segments_and_no_way_out() {
    let mut world = world();
    grant(&mut world, "owner", "a", "notes/dir", READ | PREFIX).unwrap();
    let paths = [
        "notes/dir",
        "notes/dir/1/2",
        "notes/dirt",
        "notes",
        "notes/dir/../x",
        "notes/dir/%2e%2e%2fx",
    ];
    assert_eq!(
        paths.map(|path| may(&world, "a", path, READ)),
        [true, true, false, false, false, false]
    );
}

#[test]
fn revoking_takes_a_mode_from_all_under_a_uri_and_a_stranger_takes_nothing() {
    let mut world = world();
    for (app, path) in [("a", "notes/dir/1"), ("b", "notes/dir/1"), ("a", "notes/2")] {
        grant(&mut world, "owner", app, path, READ | WRITE).unwrap();
    }
    revoke(&mut world, "b", Some("a"), "notes", READ);
    revoke(&mut world, "owner", None, "notes/dir", WRITE);
    revoke(&mut world, "owner", Some("b"), "notes", READ);
    let modes = |app, path| [READ, WRITE].map(|mode| may(&world, app, path, mode));
    assert_eq!(
        [modes("a", "notes/dir/1"), modes("b", "notes/dir/1"), modes("a", "notes/2")],
        [[true, false], [false; 2], [true; 2]]
    );
}

#[test]
fn an_explicit_grant_outlives_a_kill_but_not_the_stop_of_either_package() {
    for stopped in ["a", "owner"] {
        let mut world = world();
        grant(&mut world, "owner", "a", "notes/1", READ).unwrap();
        let uid = world.app("a").uid;
        world.play(&[Kill("a")]);
        assert_eq!(
            world.core.check_uri_permission(world.shell, uri("notes/1"), uid, READ),
            Ok(true)
        );
        world.play(&[ForceStop(stopped)]);
        assert_eq!(world.json("permissions")["uri_grants"], serde_json::json!([]));
    }
}

#[test]
fn grants_are_limited_and_those_that_add_nothing_take_no_room() {
    let mut world = world();
    world.tune("limit.uri_grants", "2");
    for path in ["notes/1", "notes/1", "notes/2", "b/open-to-all"] {
        grant(&mut world, "owner", "a", path, READ).unwrap();
    }
    assert_refused(
        grant(&mut world, "owner", "a", "notes/3", READ),
        ErrorKind::LimitExceeded,
        "limit.uri_grants",
    );
    revoke(&mut world, "owner", None, "notes/1", READ);
    grant(&mut world, "owner", "a", "notes/3", READ).unwrap();
}
