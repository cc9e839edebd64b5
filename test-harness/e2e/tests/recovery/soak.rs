//! Kills and upgrades the server at random moments under a mixed load, and compares what is left
//! with the apps.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use amsd_app::*;
use amsd_e2e::puppet::{Action, Holding, Outcome, Puppet};
use amsd_e2e::{soak_size, wait_until_true, Device};
use amsd_model::rng::SeededRng;

use crate::upgrade::{upgrade_to, Builds};
use crate::{acknowledged, install, kill, manager, server_pid, PING};

const PACKAGES: [&str; 3] = ["com.a", "com.b", "com.c"];
/// Long enough for a kill to fall before, among or after the apps' calls to reattach.
const LONGEST_PAUSE_MS: usize = 200;

/// What the server has acknowledged. A call that failed may or may not have taken effect.
#[derive(Default)]
struct Acknowledged {
    activities: BTreeSet<ActivityId>,
    finished: BTreeSet<ActivityId>,
    broadcasts: Vec<i32>,
    service_starts: [Vec<i32>; 3],
    setting: i32,
    calls: usize,
}

fn act(apps: &[Puppet], rng: &mut SeededRng, n: i32, done: &mut Acknowledged) -> Option<()> {
    let index = rng.below(apps.len());
    let (process, other) = (apps[rng.below(apps.len())].process(), &apps[index]);
    let run = |action| acknowledged(process.try_run(action));
    let name = format!("held{}", rng.below(3));
    match rng.below(8) {
        0 | 1 if done.activities.len() < 12 => {
            let intent = other
                .intent("A")
                .with_action(n.to_string())
                .with_flags(intent::flags::ACTIVITY_NEW_TASK);
            let Outcome::Started(start) = run(Action::StartActivity(intent))? else {
                unreachable!()
            };
            done.activities.extend(start.activity.filter(|_| start.code == StartCode::Success));
        }
        0..=2 => {
            let activity = rng.pick(&Vec::from_iter(done.activities.iter().copied()))?;
            let owner =
                apps.iter().find(|app| app.process().state().activities.contains_key(&activity))?;
            owner.process().calls().finish_activity(activity, RESULT_OK, None, false).unwrap();
            done.activities.remove(&activity);
            done.finished.insert(activity);
        }
        3 => {
            run(Action::SendBroadcast(Intent::new(PING).with_extra("n", n).into()))?;
            done.broadcasts.push(n);
        }
        4 => {
            run(Action::StartService(other.intent("S").with_extra("n", n)))?;
            done.service_starts[index].push(n);
        }
        5 | 6 if process.state().held.contains_key(&name) => drop(run(Action::Drop(name)).unwrap()),
        5 => drop(run(Action::Bind(name, other.intent("S"), bind_flags::AUTO_CREATE))?),
        6 => drop(run(Action::Acquire(name, PACKAGES[index].into(), true))?),
        _ => {
            acknowledged(manager().content_resolver().put_setting(
                "global",
                "soak",
                &n.to_string(),
            ))?;
            done.setting = n;
        }
    }
    done.calls += 1;
    Some(())
}

/// Asserts that the callbacks carry rising numbers, and so none twice, and all of `acknowledged`.
fn assert_each_once(app: &Puppet, callback: &str, acknowledged: &[i32]) {
    let events = app.events().into_iter().filter(|event| event.name() == callback);
    let seen: Vec<_> = events.filter_map(|event| event.intent?.extras.get_int("n")).collect();
    assert!(seen.is_sorted_by(|a, b| a < b), "{callback} is repeated or out of order: {seen:?}");
    let lost: Vec<_> = acknowledged.iter().filter(|n| !seen.contains(n)).collect();
    assert!(lost.is_empty(), "{callback} is missing for {lost:?}");
}

fn assert_server_agrees_with_apps(device: &Device, apps: &[Puppet], done: &Acknowledged) {
    let states: Vec<_> = apps.iter().map(|app| app.process().state()).collect();
    let recorded = device.tasks().into_iter().flat_map(|task| task.activities);
    let recorded: BTreeMap<_, _> = recorded.map(|it| (ActivityId(it.id), it.state)).collect();
    assert!(done.activities.iter().all(|id| recorded.contains_key(id)), "a start was lost");
    assert!(!done.finished.iter().any(|id| recorded.contains_key(id)), "a finish was lost");
    // An activity that was covered before it could be launched has no instance.
    let launched: BTreeMap<_, _> =
        recorded.into_iter().filter(|(_, state)| state != "INITIALIZING").collect();
    let living = states.iter().flat_map(|state| &state.activities);
    assert_eq!(launched, living.map(|(id, (_, state))| (*id, state.clone())).collect());

    let held = || states.iter().flat_map(|state| state.held.values());
    assert!(!held().any(|held| *held == Holding::Connection { connected: false }));
    let services = manager().get_services(99).unwrap();
    let connections = held().filter(|held| matches!(held, Holding::Connection { .. })).count();
    assert_eq!(services.iter().map(|it| it.client_count as usize).sum::<usize>(), connections);
    assert_eq!(services.len(), states.iter().map(|state| state.services.len()).sum::<usize>());
    assert_eq!(device.dump("broadcasts")["receivers"].as_array().unwrap().len(), apps.len());
}

/// Stops the load after a failed assertion too, or the scope would wait for it for ever.
struct SetOnDrop<'a>(&'a AtomicBool);

impl Drop for SetOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

#[test]
fn nothing_is_lost_when_the_server_is_killed_and_upgraded_at_random() {
    let device = Device::new();
    let builds = Builds::new(&device);
    // The upgrades alternate, so an even number leaves the system on the build that it had.
    let (kills, upgrades) = soak_size((14, 2), (2000, 50));
    // The test calls the apps directly, which a frozen process does not survive.
    device.tune("process.freezer", "false");
    let apps = PACKAGES.map(|package| install(&device, package));
    for app in &apps {
        manager().start_service(app.intent("S"), None, false).unwrap();
        let filter = IntentFilter::new(PING);
        app.process().run(Action::RegisterReceiver(
            "R".into(),
            filter,
            None,
            receiver_flags::EXPORTED,
        ));
    }
    let pids = || PACKAGES.map(|name| device.process(name).map(|process| process.pid));
    let before = pids();

    let (stop, mut done, mut times) = (AtomicBool::new(false), Acknowledged::default(), Vec::new());
    let calls = AtomicUsize::new(0);
    std::thread::scope(|scope| {
        let load = scope.spawn(|| {
            let mut rng = SeededRng(1);
            for n in (1..).take_while(|_| !stop.load(Ordering::Relaxed)) {
                act(&apps, &mut rng, n, &mut done);
                calls.store(done.calls, Ordering::Relaxed);
            }
        });
        let _stop_load = SetOnDrop(&stop);
        let mut rng = SeededRng(2);
        let mut files = [&builds.other, &builds.first].into_iter().cycle();
        for round in (0..kills).take_while(|_| !load.is_finished()) {
            if round % (kills / upgrades) == 0 {
                upgrade_to(&device, files.next().unwrap());
            }
            let server = server_pid();
            // On a busy machine the kills alone would leave the load no time.
            let wanted = calls.load(Ordering::Relaxed) + 2;
            wait_until_true("the load has gone on", || {
                calls.load(Ordering::Relaxed) >= wanted || load.is_finished()
            });
            // This picks the moment; it waits for nothing.
            std::thread::sleep(Duration::from_millis(rng.below(LONGEST_PAUSE_MS) as u64));
            device.expect_server_restart();
            let began = Instant::now();
            kill(server);
            assert_ne!(server_pid(), server);
            times.push(began.elapsed());
        }
    });

    manager().wait_for_idle().unwrap();
    // An app handles its messages in order, so this one comes after all others.
    manager().send_ordered_broadcast(Intent::new(PING)).unwrap().wait().unwrap();
    assert_eq!(pids(), before);
    assert!(done.calls > times.len(), "the load hardly ran");
    for (app, starts) in apps.iter().zip(&done.service_starts) {
        assert_each_once(app, "R.onReceive", &done.broadcasts);
        assert_each_once(app, "S.onStartCommand", starts);
    }
    assert_server_agrees_with_apps(&device, &apps, &done);
    assert!(
        device.sh("settings get global soak").trim().parse::<i32>().unwrap_or(0) >= done.setting
    );
    device.sh("settings delete global soak");
    times.sort();
    let (median, longest) = (times[times.len() / 2], times[times.len() - 1]);
    println!(
        "{kills} kills, {upgrades} upgrades, {} calls; answering again after {median:?}, at most {longest:?}",
        done.calls
    );
}
