//! Set-ups, each with the adj and the state that Android 14's rules give.

use amsd_model::protocol::bind_flags::*;
use amsd_model::protocol::keys::{BACK, HOME, SLEEP};
use amsd_model::protocol::ProcessState::{self, *};

use crate::oom::Components;
use crate::testing::world::Step::{self, *};
use crate::testing::world::{World, KEPT};
use crate::{Core, Effect, KernelPriority, SchedGroup};

/// What is set up, the steps to it, and then a process with its adj and state.
type Case = (&'static str, &'static [Step], &'static str, i32, ProcessState);

#[rustfmt::skip]
const CASES: &[Case] = &[
    // Activities.
    ("the system", &[], "system", -900, Persistent),
    ("a persistent app", &[], "app.kept", -800, Persistent),
    ("a persistent app on top", &[Open(KEPT)], "app.kept", -800, PersistentUi),
    ("home on top", &[], "amsd.home", 0, Top),
    ("home behind an app", &[Open("a")], "amsd.home", 600, Home),
    ("the top app", &[Open("a")], "app.a", 0, Top),
    ("the top app, asleep", &[Open("a"), Press(SLEEP)], "app.a", 0, TopSleeping),
    ("visible under a dialog", &[Open("a"), OpenDialog("b")], "app.a", 100, Top),
    ("stopping", &[Open("a"), Hang("a"), Open("b"), Wait(1)], "app.a", 200, LastActivity),
    ("the previous app", &[Open("a"), Open("b")], "app.a", 700, LastActivity),
    ("the previous app, behind home", &[Open("a"), Press(HOME)], "app.a", 700, LastActivity),
    ("the previous app, a minute on", &[Open("a"), Press(HOME), Wait(61)], "app.a", 900, LastActivity),
    ("the latest cached activity", &[Open("a"), Open("b"), Open("c")], "app.a", 900, CachedActivity),
    ("the next cached activity", &[Open("a"), Open("b"), Open("c"), Open("d")], "app.a", 910, CachedActivity),
    ("the latest empty process", &[Ping("a")], "app.a", 905, CachedEmpty),
    ("the next empty process", &[Ping("a"), Ping("b")], "app.a", 915, CachedEmpty),
    ("its last activity finished", &[Open("a"), Press(BACK)], "app.a", 900, CachedRecent),
    ("under test", &[Instrument("a")], "app.a", 0, ForegroundService),

    // Receivers and started services.
    ("receiving a broadcast", &[Ping("a"), Hang("a"), Ping("a")], "app.a", 0, Receiver),
    ("in a service's callback", &[Ping("a"), Hang("a"), Start("a")], "app.a", 0, Service),
    ("a started service", &[Start("a")], "app.a", 500, Service),
    ("an older started service", &[Start("a"), Start("b")], "app.a", 800, Service),
    ("the second of three services", &[Start("a"), Start("b"), Start("c")], "app.b", 500, Service),
    ("a service inactive for 30 minutes", &[Start("a"), Wait(1801)], "app.a", 905, Service),
    ("a service in an app that has shown UI", &[Open("a"), Press(BACK), Start("a")], "app.a", 905, Service),
    ("a service in the previous app", &[Open("a"), Start("a"), Open("b")], "app.a", 700, Service),
    ("a stopped service", &[Start("a"), Stop("a")], "app.a", 905, CachedEmpty),
    ("a foreground service", &[StartInForeground("a")], "app.a", 200, ForegroundService),
    ("a foreground service just off the top", &[Open("a"), StartInForeground("a"), Press(HOME)], "app.a", 50, ForegroundService),
    ("the same, 15 seconds on", &[Open("a"), StartInForeground("a"), Press(HOME), Wait(16)], "app.a", 200, ForegroundService),

    // Bindings of the top app.
    ("bound by the top app", &[Open("a"), Bind("a", "b", 0)], "app.b", 100, BoundTop),
    ("IMPORTANT", &[Open("a"), Bind("a", "b", IMPORTANT)], "app.b", 0, BoundTop),
    ("ABOVE_CLIENT", &[Open("a"), Bind("a", "b", ABOVE_CLIENT)], "app.b", 0, BoundTop),
    ("the client of ABOVE_CLIENT", &[Open("a"), Bind("a", "b", ABOVE_CLIENT)], "app.a", 100, Top),
    ("NOT_VISIBLE", &[Open("a"), Bind("a", "b", NOT_VISIBLE)], "app.b", 200, BoundTop),
    ("NOT_PERCEPTIBLE", &[Open("a"), Bind("a", "b", NOT_PERCEPTIBLE)], "app.b", 250, BoundTop),
    ("ALMOST_PERCEPTIBLE", &[Open("a"), Bind("a", "b", ALMOST_PERCEPTIBLE)], "app.b", 201, BoundTop),
    ("the same, NOT_FOREGROUND", &[Open("a"), Bind("a", "b", ALMOST_PERCEPTIBLE | NOT_FOREGROUND)], "app.b", 227, TransientBackground),
    ("NOT_FOREGROUND", &[Open("a"), Bind("a", "b", NOT_FOREGROUND)], "app.b", 100, TransientBackground),
    ("IMPORTANT_BACKGROUND", &[Open("a"), Bind("a", "b", IMPORTANT_BACKGROUND)], "app.b", 100, ImportantBackground),
    ("WAIVE_PRIORITY", &[Open("a"), Bind("a", "b", WAIVE_PRIORITY)], "app.b", 900, CachedActivityClient),
    ("ADJUST_WITH_ACTIVITY", &[Open("a"), BindFromActivity("a", "b", ADJUST_WITH_ACTIVITY)], "app.b", 0, BoundTop),
    ("the same, the activity stopped", &[Open("a"), BindFromActivity("a", "b", ADJUST_WITH_ACTIVITY), Press(HOME)], "app.b", 700, LastActivity),
    ("ALLOW_OOM_MANAGEMENT", &[Open("a"), Bind("a", "b", ALLOW_OOM_MANAGEMENT)], "app.b", 100, BoundTop),
    ("the same, inactive", &[Open("a"), Bind("a", "b", ALLOW_OOM_MANAGEMENT), Wait(1801)], "app.b", 905, BoundTop),
    ("an isolated service", &[Open("a"), BindIsolated("a", "a")], "app.a:isolated", 100, BoundTop),
    ("unbound again", &[Open("a"), Bind("a", "b", 0), Unbind("a", "b")], "app.b", 905, CachedEmpty),

    // Bindings of other clients.
    ("bound by a persistent app", &[Bind(KEPT, "a", 0)], "app.a", 100, ImportantForeground),
    ("the same, IMPORTANT", &[Bind(KEPT, "a", IMPORTANT)], "app.a", -700, Persistent),
    ("the same, FOREGROUND_SERVICE", &[Bind(KEPT, "a", FOREGROUND_SERVICE)], "app.a", 100, BoundForegroundService),
    ("the same, like a visible foreground service", &[Bind(KEPT, "a", TREAT_LIKE_VISIBLE_FOREGROUND_SERVICE)], "app.a", 100, ForegroundService),
    ("bound by a foreground service", &[StartInForeground("a"), Bind("a", "b", 0)], "app.b", 200, ForegroundService),
    ("bound by a started service", &[Start("a"), Bind("a", "b", 0)], "app.b", 500, Service),
    ("the same, having shown UI", &[Open("b"), Press(BACK), Start("a"), Bind("a", "b", 0)], "app.b", 905, Service),
    ("bound by a cached activity", &[Open("a"), Open("c"), Open("d"), Bind("a", "b", 0)], "app.b", 900, CachedActivityClient),
    ("bound by an empty process", &[Ping("a"), Bind("a", "b", 0)], "app.b", 905, CachedEmpty),
    ("TREAT_LIKE_ACTIVITY", &[Ping("a"), Bind("a", "b", TREAT_LIKE_ACTIVITY)], "app.b", 900, CachedActivity),
    ("the end of a chain", &[Open("a"), Bind("a", "b", 0), Bind("b", "c", 0)], "app.c", 100, BoundTop),
    ("the better of two clients", &[Start("a"), StartInForeground("b"), Bind("a", "c", 0), Bind("b", "c", 0)], "app.c", 200, ForegroundService),
    ("a cycle with a foreground service", &[StartInForeground("a"), Bind("a", "b", 0), Bind("b", "c", 0), Bind("c", "a", 0)], "app.c", 200, ForegroundService),
    ("a cycle that the top app has let go", &[Open("a"), Bind("a", "b", 0), Bind("b", "c", 0), Bind("c", "b", 0), Unbind("a", "b")], "app.b", 905, CachedEmpty),

    // Providers.
    ("a provider of the top app", &[Open("a"), Hold("a", "b")], "app.b", 0, BoundTop),
    ("a provider of a foreground service", &[StartInForeground("a"), Hold("a", "b")], "app.b", 200, BoundForegroundService),
    ("a provider of a persistent app", &[Hold(KEPT, "a")], "app.a", 0, BoundForegroundService),
    ("a provider of a started service", &[Start("a"), Hold("a", "b")], "app.b", 500, Service),
    ("a provider of an empty process", &[Ping("a"), Hold("a", "b")], "app.b", 905, CachedEmpty),
    ("a provider of the shell", &[Hold("shell", "a")], "app.a", 0, ImportantForeground),
    ("a provider just released", &[Open("a"), Hold("a", "b"), Release("a", "b")], "app.b", 700, LastActivity),
    ("the same, 20 seconds on", &[Open("a"), Hold("a", "b"), Release("a", "b"), Wait(21)], "app.b", 905, CachedEmpty),
    ("a service behind a provider", &[Open("a"), Hold("a", "b"), Bind("b", "c", 0)], "app.c", 100, BoundTop),
    ("a cycle of providers", &[StartInForeground("a"), Hold("a", "b"), Hold("b", "c"), Hold("c", "a")], "app.c", 200, BoundForegroundService),
];

#[test]
fn each_set_up_has_androids_adj_and_state() {
    let wrong = CASES.iter().filter_map(|(what, steps, name, adj, state)| {
        let got = World::after(steps).named(name);
        ((got.adj, got.state) != (*adj, *state))
            .then(|| format!("{what}: expected {adj} {state:?}, got {got:?}"))
    });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

fn ranks_set(world: &mut World) -> Vec<(String, i32, SchedGroup)> {
    let ranks = std::mem::take(&mut world.effects).into_iter().filter_map(|effect| match effect {
        Effect::SetPriority(process, KernelPriority { adj, group }) => {
            Some((world.processes[&process].name.clone(), adj, group))
        }
        _ => None,
    });
    ranks.collect()
}

#[test]
fn the_kernel_hears_only_of_ranks_that_change() {
    let mut world = World::after(&[Ping("c"), Start("d"), Open("a"), Bind("a", "b", 0)]);
    world.effects.clear();
    world.play(&[Press(HOME)]);
    let ranks = ranks_set(&mut world);
    let last = |name: &str| ranks.iter().rfind(|rank| rank.0 == name).map(|rank| (rank.1, rank.2));
    assert_eq!(last("amsd.home"), Some((0, SchedGroup::TopApp)));
    assert_eq!(last("app.a"), Some((700, SchedGroup::Background)));
    assert_eq!(last("app.b"), Some((700, SchedGroup::Background)));
    assert_eq!((last("app.c"), last("app.d")), (None, None));
}

#[test]
fn a_cold_start_needs_no_rank_of_its_own() {
    let mut world = World::new();
    world.effects.clear();
    world.play(&[Open("a")]);
    assert!(ranks_set(&mut world).iter().all(|(name, ..)| name == "amsd.home"));
}

#[test]
fn a_change_ranks_only_what_it_can_reach() {
    let mut world = World::after(&[
        Open("a"),
        Bind("a", "b", 0),
        Hold("b", "c"),
        Bind("c", KEPT, 0),
        Bind(KEPT, "d", 0),
        Ping("e"),
    ]);
    let [b, c] = ["b", "c"].map(|app| world.living(app).unwrap());
    let Core { base, activities, services, broadcasts, providers, oom_adjuster, .. } =
        &mut world.core;
    let components = Components { activities, services, broadcasts, providers };
    base.processes.enqueue_oom_adj_update(b);
    assert_eq!(oom_adjuster.compute(&mut base.env, &mut base.processes, components), [b, c].into());
}

#[test]
fn an_apps_own_child_does_not_lift_it_to_the_foreground() {
    let mut world = World::after(&[Ping("a")]);
    let uid = world.app("a").uid;
    let child = world.client(uid);
    world.call(|core| core.get_content_provider(child, "a".into(), false, 1.into())).unwrap();
    assert_eq!((world.app("a").adj, world.app("a").state), (500, Service));
}

#[test]
fn a_rank_is_explained_back_to_where_it_comes_from() {
    let world = World::after(&[Open("a"), Hold("a", "b"), Bind("b", "c", 0), Bind("c", "b", 0)]);
    let [a, b, c] = ["a", "b", "c"].map(|app| format!("app.{app} (pid {})", world.app(app).pid));
    assert_eq!(
        world.core.explain_process(world.shell, "app.c".into()).unwrap(),
        format!(
            "{c} has adj 100 and state BOUND_TOP because {b} is bound to its service app.c/.Service.\n  \
             {b} passes on adj 0 because {a} holds one of its content providers.\n  \
             {a} passes on adj 0 because it has the top activity.\n"
        )
    );
}
