//! Who may open a provider, and use which URI.

use amsd_model::package::Component;
use amsd_model::protocol::Caller;
use amsd_model::*;

use crate::testing::world::Step::*;
use crate::testing::world::{app_info, assert_refused, component, World};

const READ: u32 = 1;
const WRITE: u32 = 2;

/// `owner` has three more providers. `reader` and `porter` hold one permission each, and `a` none.
fn world() -> World {
    let provider = |authority| ProviderInfo::new(component("owner", authority), authority);
    let under = |path| PathPermission {
        path: Pattern::new(PatternKind::Prefix, path),
        read_permission: Some("p.PATH".into()),
        write_permission: None,
    };
    let guarded = ProviderInfo {
        read_permission: Some("p.READ".into()),
        write_permission: Some("p.WRITE".into()),
        path_permissions: vec![under("/porch")],
        ..provider("guarded")
    };
    let open = ProviderInfo { path_permissions: vec![under("/secret")], ..provider("open") };
    let mut owner =
        app_info("owner").with(guarded.exported()).with(open.exported()).with(provider("private"));
    for name in ["p.READ", "p.WRITE", "p.PATH"] {
        owner = owner.declaring(name, ProtectionLevel::Normal);
    }
    let mut world = World::new();
    for info in
        [owner, app_info("reader").requesting("p.READ"), app_info("porter").requesting("p.PATH")]
    {
        world.install(info);
    }
    world.play(&[Ping("owner"), Ping("reader"), Ping("porter"), Ping("a")]);
    world
}

#[test]
fn each_uri_needs_what_the_manifest_says() {
    let world = world();
    let cases = [
        ("a", "open/x", READ | WRITE, None),
        ("a", "open/secret/1", READ, Some("requires p.PATH, or grantUriPermission()")),
        ("a", "open/%73ecret/1", READ, Some("requires p.PATH")),
        ("a", "open/secret/1", WRITE, None),
        ("porter", "open/secret/1", READ, None),
        (
            "a",
            "guarded/x",
            READ,
            Some("reading app.owner.guarded uri content://guarded/x from pid="),
        ),
        ("reader", "guarded/x", READ, None),
        ("reader", "guarded/porch", READ, None),
        ("reader", "guarded/x", READ | WRITE, Some("requires p.WRITE")),
        ("porter", "guarded/porch/1", READ, None),
        ("porter", "guarded/x", READ, Some("requires p.READ")),
        ("reader", "private/x", READ, Some("not exported")),
        ("owner", "private/x", READ | WRITE, None),
        ("shell", "private/x", READ | WRITE, None),
    ];
    for (app, uri, mode, refusal) in cases {
        let (owner, Caller { pid, uid, .. }) =
            (world.who("owner").unwrap(), world.who(app).unwrap());
        let result = world.core.enforce_provider_access(
            owner,
            Uri::parse(&format!("content://{uri}")),
            pid,
            uid,
            mode,
        );
        match refusal {
            Some(text) => assert_refused(result, ErrorKind::Security, text),
            None => assert_eq!(result, Ok(()), "{app} {uri}"),
        }
    }
}

#[test]
fn a_provider_opens_to_whoever_may_use_any_of_it() {
    let mut world = world();
    world.play(&[
        Hold("a", "open"),
        Hold("reader", "guarded"),
        Hold("porter", "guarded"),
        Hold("owner", "private"),
    ]);
    assert_refused(world.begin(Hold("a", "guarded")), ErrorKind::Security, "requires p.READ");
    assert_refused(world.begin(Hold("reader", "private")), ErrorKind::Security, "not exported");
    assert_refused(
        world.begin(Hold("a", "nobody")),
        ErrorKind::IllegalArgument,
        "Failed to find provider info for nobody",
    );
}

#[test]
fn observing_and_opening_files_need_access_too() {
    let mut world = world();
    let (a, uri) = (world.who("a").unwrap(), Uri::parse("content://guarded/x"));
    let observed =
        world.call(|core| core.register_content_observer(a, ObserverId(1), uri.clone(), true));
    assert_refused(observed, ErrorKind::Security, "p.READ");
    let reader = world.who("reader").unwrap();
    assert_refused(
        world.call(|core| core.notify_change(reader, uri.clone(), None, 0)),
        ErrorKind::Security,
        "p.WRITE",
    );
    assert_refused(
        world.call(|core| core.begin_open_file(a, uri.clone())),
        ErrorKind::Security,
        "p.READ",
    );
    assert_refused(
        world.core.enforce_provider_access(a, uri, 0, 0, READ),
        ErrorKind::Security,
        "does not belong",
    );
}

#[test]
fn an_isolated_process_reaches_no_provider() {
    let mut world = World::after(&[Open("a"), BindIsolated("a", "a")]);
    let isolated = world.caller("app.a:isolated");
    let result =
        world.call(|core| core.get_content_provider(isolated, "a".into(), false, WaitId(1)));
    assert_refused(result, ErrorKind::Security, "isolated process");
}
