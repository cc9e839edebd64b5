//! All four components at once, with processes and the server dying at any step.
//!
//! The simulator checks the core's invariants after every step. `AMSD_SEEDS` sets how many games
//! are played, and `AMSD_FIRST_SEED` where they begin.

mod handover;
mod limits;
mod moves;
mod witness;

use std::time::Duration;

use amsd_model::package::Component;
use amsd_model::protocol::{keys, Caller, StartMode};
use amsd_model::*;

use self::witness::Witness;
use crate::testing::{SeededRng, ServiceScript, Sim, SHELL};

const HOME: &str = "amsd.home";
const PACKAGES: [&str; 3] = ["com.a", "com.b", "com.c"];
const ACTIVITIES: [&str; 2] = [".Main", ".Far"];
const SERVICES: [&str; 4] = [".S", ".WithTask", ".Remote", ".Isolated"];
const RECEIVERS: [&str; 5] = [".R", ".FarReceiver", "#1", "#2", "#3"];
const ACTIONS: [&str; 2] = ["PING", "PONG"];

/// Each kind of component, in a main process and a second one. The provider is open only by grant.
fn package(name: &str) -> PackageInfo {
    fn far<C: Component>(mut component: C) -> C {
        component.process = format!("{}:far", component.name.package).into();
        component
    }
    let class = |class| ComponentName::new(name, class);
    let service = |name| ServiceInfo::new(class(name)).exported();
    let receiver = |name, filter| ReceiverInfo::new(class(name)).exported().with_filter(filter);
    let private =
        ProviderInfo { grant_uri_permissions: true, ..ProviderInfo::new(class(".Private"), name) };
    PackageInfo { target_sdk: 25, ..PackageInfo::new(name) }
        .with(ActivityInfo::new(class(".Main")).exported())
        .with(far(ActivityInfo::new(class(".Far")).exported()))
        .with(service(".S"))
        .with(ServiceInfo { stop_with_task: true, ..service(".WithTask") })
        .with(far(service(".Remote")))
        .with(ServiceInfo { isolated_process: true, ..service(".Isolated") })
        .with(receiver(".R", IntentFilter::new(ACTIONS[0]).with_action(ACTIONS[1])))
        .with(far(receiver(".FarReceiver", IntentFilter::new(ACTIONS[0]).with_priority(1))))
        .with(private)
        .with(far(ProviderInfo::new(class(".Open"), format!("{name}.open")).exported()))
        .requesting(permission::BROADCAST_STICKY)
}

struct Game {
    sim: Sim,
    rng: SeededRng,
    witness: Witness,
    /// A process of root's that never dies.
    shell: Caller,
    /// The last id that a client has chosen.
    serial: u64,
    pending_intents: Vec<PendingIntentToken>,
}

impl Game {
    fn new(seed: u64) -> Self {
        use StartMode::*;
        let (mut sim, mut rng) = (Sim::new(Default::default()), SeededRng(seed));
        PACKAGES.into_iter().for_each(|name| _ = sim.install(package(name)));
        for class in SERVICES {
            let script = ServiceScript {
                mode: rng.pick(&[StickyCompatibility, Sticky, NotSticky, RedeliverIntent]).unwrap(),
                null_binding: rng.one_in(5),
                rebind: rng.one_in(2),
                stays_in_background: rng.one_in(4),
            };
            sim.services.scripts.insert(class, script);
        }
        sim.broadcasts.aborting.extend(RECEIVERS.into_iter().filter(|_| rng.one_in(6)));
        sim.broadcasts.going_async.extend(RECEIVERS.into_iter().filter(|_| rng.one_in(4)));
        sim.boot();
        let shell = sim.client(SYSTEM_UID);
        Self {
            sim,
            rng,
            witness: Witness::default(),
            shell,
            serial: 0,
            pending_intents: Vec::new(),
        }
    }

    fn watch(&mut self) {
        self.witness.watch(&mut self.sim);
    }

    /// Left alone with well-behaved apps, the system comes to rest and has answered everybody.
    fn assert_settles(&mut self) {
        self.sim.hung.clear();
        self.sim.broadcasts.going_async.clear();
        self.sim.advance(Duration::from_secs(61));
        self.watch();
        assert!(self.sim.core.is_idle());
        self.witness.assert_answered(&self.sim);
    }

    fn assert_leaves_nothing(&mut self) {
        let sim = &mut self.sim;
        // What root and home have made outlasts the packages. The rest has to end with them.
        let staying = [Some(SYSTEM_UID), sim.core.package_uid(HOME)];
        for token in self.pending_intents.drain(..) {
            let info = sim.core.get_pending_intent_info(SHELL, token).unwrap();
            if info.is_some_and(|it| staying.contains(&Some(it.creator_uid))) {
                sim.call(|core| core.cancel_pending_intent(SHELL, token)).unwrap();
            }
        }
        sim.call(|core| core.force_stop_package(SHELL, HOME.into())).unwrap();
        for action in ACTIONS {
            sim.call(|core| core.remove_sticky_broadcast(SHELL, Intent::new(action))).unwrap();
        }
        for name in PACKAGES {
            sim.call(|core| core.uninstall_package(SHELL, name.into(), false)).unwrap();
        }
        sim.kill(sim.core.process_of(self.shell).unwrap());
        sim.press(keys::HOME);
        sim.advance(Duration::from_secs(3600));

        let dump: serde_json::Value = serde_json::from_str(&sim.dump("--json")).unwrap();
        let count =
            |list: &str| dump[list].as_array().unwrap_or_else(|| panic!("no list {list}")).len();
        let empty = [
            "services",
            "receivers",
            "broadcasts",
            "broadcast_queues",
            "sticky_broadcasts",
            "pending_intents",
            "content_observers",
            "uri_grants",
        ];
        for list in empty {
            assert_eq!(count(list), 0, "{list}: {}", dump[list]);
        }
        // The system and home, and the settings provider.
        assert_eq!((count("processes"), count("providers")), (2, 1), "{dump}");
        assert_eq!(dump["providers"][0]["references"], serde_json::json!([]));
        assert_eq!(sim.core.get_tasks(SHELL, 100).unwrap().len(), 1);
        assert_eq!(sim.core.next_deadline(), None);
    }
}

#[test]
fn any_mix_of_components_and_deaths_settles_and_leaves_nothing() {
    let setting = |name, default| std::env::var(name).map_or(default, |it| it.parse().unwrap());
    let first = setting("AMSD_FIRST_SEED", 0);
    let mut seen = witness::Seen::default();
    for seed in first..first + setting("AMSD_SEEDS", 20) {
        println!("seed {seed}");
        let mut game = Game::new(seed);
        for _ in 0..400 {
            game.play();
            game.watch();
            seen.grants += usize::from(game.sim.dump("permissions").contains("UriPermission"));
        }
        game.assert_settles();
        game.assert_leaves_nothing();
        seen.add(&game.witness.seen);
    }
    seen.assert_varied();
}
