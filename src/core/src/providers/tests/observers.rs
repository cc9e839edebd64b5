//! Content observers.

use amsd_model::protocol::notify::SKIP_NOTIFY_FOR_DESCENDANTS;
use amsd_model::{ErrorKind, ObserverId, Result, Uri};

use super::news;
use crate::testing::world::Step::*;
use crate::testing::world::{assert_refused, World};

fn observe(world: &mut World, id: u64, path: &str, descendants: bool) -> Result<()> {
    let (a, uri) = (world.who("a")?, Uri::parse(&format!("content://{path}")));
    world.call(|core| core.register_content_observer(a, ObserverId(id), uri, descendants))
}

/// The observers of `a` that hear of a change which `from` announces.
fn told(world: &mut World, from: &str, path: &str, except: u64, flags: u32) -> String {
    let (caller, uri) = (world.who(from).unwrap(), Uri::parse(&format!("content://{path}")));
    world.call(|core| core.notify_change(caller, uri, Some(ObserverId(except)), flags)).unwrap();
    news(world, "a").concat().replace("change ", "")
}

#[test]
fn a_change_reaches_its_uri_all_under_it_and_those_above_that_asked() {
    let mut world = World::after(&[Ping("a")]);
    let watched = [
        (1, "b", true),
        (2, "b/notes", false),
        (3, "b/notes", true),
        (4, "b/notes/7", false),
        (5, "b/notes7", true),
        (6, "c", true),
        (3, "b", true),
    ];
    for (id, path, descendants) in watched {
        observe(&mut world, id, path, descendants).unwrap();
    }
    assert!(!world.is_running("b"));
    assert_eq!(told(&mut world, "shell", "b/notes/7", 0, 0), "134");
    assert_eq!(told(&mut world, "shell", "b/notes/8/", 0, 0), "13");
    assert_eq!(told(&mut world, "shell", "b/notes", 2, 0), "1234");
    assert_eq!(told(&mut world, "a", "b/notes", 2, 0), "134");
    assert_eq!(told(&mut world, "shell", "b", 0, 0), "12345");
    assert_eq!(told(&mut world, "shell", "b", 0, SKIP_NOTIFY_FOR_DESCENDANTS), "24");

    let a = world.who("a").unwrap();
    world.call(|core| core.unregister_content_observer(a, ObserverId(3))).unwrap();
    world.restart_server();
    assert_eq!(told(&mut world, "shell", "b/notes/7", 0, 0), "14");
    world.play(&[Kill("a")]);
    assert_eq!(world.json("providers")["content_observers"], serde_json::json!([]));
}

#[test]
fn observers_and_their_uris_are_limited() {
    let mut world = World::after(&[Ping("a")]);
    world.tune("limit.observers", "2");
    let longest =
        format!("b/{}", "x".repeat(world.core.config().limit_uri_bytes - "content://b/".len()));
    assert_refused(
        observe(&mut world, 1, &format!("{longest}x"), true),
        ErrorKind::LimitExceeded,
        "limit.uri_bytes",
    );
    for path in [&longest, "b/2", "b/2"] {
        observe(&mut world, 1, path, true).unwrap();
    }
    assert_refused(
        observe(&mut world, 1, "b/3", true),
        ErrorKind::LimitExceeded,
        "limit.observers",
    );
}
