//! The ways in which a process fails, and what is remembered of each.

use std::time::Duration;

use amsd_model::protocol::{Caller, CrashInfo, ExitReason, ExitSubreason, ProtocolVersion};
use amsd_model::{ErrorKind, ProcessId, ProtectionLevel};

use crate::testing::world::Step::*;
use crate::testing::world::{app_info, assert_refused, World, KEPT};
use crate::testing::SHELL;
use crate::{Effect, Event, ExitStatus, Stored};

/// Has the zygote fork `a` for a broadcast, and stops before it attaches.
fn forked(world: &mut World) -> ProcessId {
    world.begin(Ping("a")).unwrap();
    assert!(world.fork());
    world.living("a").unwrap()
}

#[test]
fn each_way_to_end_has_androids_reason_and_a_cause() {
    type Case = (bool, fn(ProcessId) -> Event, ExitReason, i32, &'static str);
    #[rustfmt::skip]
    let cases: [Case; 7] = [
        (true, |it| Event::Exited(it, ExitStatus::Code(3)), ExitReason::ExitSelf, 3, "exited with status 3"),
        (true, |it| Event::Exited(it, ExitStatus::Signal(9)), ExitReason::Signaled, 9, "signal 9"),
        (true, |it| Event::Exited(it, ExitStatus::Signal(11)), ExitReason::CrashNative, 11, "SIGSEGV"),
        (true, Event::Unreachable, ExitReason::ExcessiveResourceUsage, 0, "stopped reading its Binder buffer"),
        (true, Event::BinderDied, ExitReason::Unknown, 0, "no exit status came"),
        (false, |it| Event::Exited(it, ExitStatus::Code(1)), ExitReason::InitializationFailure, 1, "before it attached"),
        (false, |it| Event::SpawnFailed(it, "no libx.so".into()), ExitReason::InitializationFailure, 0, "no libx.so"),
    ];
    for (attached, event, reason, status, cause) in cases {
        let mut world = World::new();
        let process = forked(&mut world);
        if attached {
            world.run();
        }
        // The second changes nothing.
        world.event(event(process));
        world.event(event(process));
        world.play(&[Wait(3)]);
        let exits = world.exits("a");
        assert_eq!(
            exits.iter().map(|exit| (exit.reason, exit.status)).collect::<Vec<_>>(),
            [(reason, status)]
        );
        assert!(exits[0].description.contains(cause), "{exits:?}");
        assert!(
            world.effects.contains(&Effect::Kill(process))
                && world.effects.contains(&Effect::Forget(process))
        );
    }
}

#[test]
fn a_process_that_never_attaches_is_killed_after_ten_seconds() {
    let mut world = World::new();
    let process = forked(&mut world);
    world.hung.insert(process);
    world.play(&[Wait(9)]);
    assert!(world.is_running("a"));
    world.play(&[Wait(2)]);
    assert_eq!(world.exits("a")[0].description, "it did not attach within 10000 ms");
}

#[test]
fn only_the_forked_process_can_attach_and_only_once() {
    let mut world = World::new();
    let process = forked(&mut world);
    let real = world.who("a").unwrap();
    for stranger in [Caller { pid: 7, ..real }, Caller { uid: 0, ..real }] {
        let result =
            world.call(|core| core.attach_application(stranger, process, ProtocolVersion::CURRENT));
        assert_refused(result, ErrorKind::Security, "the zygote did not start it");
    }
    assert_refused(
        world.call(|core| core.attach_client(real, "x".into(), ProtocolVersion::CURRENT)),
        ErrorKind::IllegalState,
        "already",
    );
    world.run();
    assert_refused(
        world.call(|core| core.attach_application(real, process, ProtocolVersion::CURRENT)),
        ErrorKind::IllegalState,
        "already",
    );
}

#[test]
fn a_panic_is_kept_with_its_backtrace_and_forges_no_line() {
    let mut world = World::after(&[Ping("a")]);
    let (caller, forged) = (world.who("a").unwrap(), "x\n  package: forged\x1b[2J");
    let crash =
        CrashInfo { message: format!("boom {forged}"), backtrace: format!("0: main\n1: {forged}") };
    world.call(|core| core.handle_application_crash(caller, crash.clone())).unwrap();
    let exit = &world.exits("a")[0];
    assert_eq!(
        (exit.reason, &exit.trace, exit.pid),
        (ExitReason::Crash, &crash.backtrace, caller.pid)
    );

    let logged = world.effects.iter().filter_map(|effect| match effect {
        Effect::Log(_, text) => Some(format!("{text}\n")),
        _ => None,
    });
    let explained = world.core.explain_process(SHELL, "app.a".into()).unwrap();
    for text in [world.text("exit-info app.a"), explained, logged.collect()] {
        assert!(text.contains("boom") && text.contains("0: main"), "{text}");
        assert!(!text.contains("\n  package: forged") && !text.contains('\x1b'), "{text}");
    }
}

#[test]
fn two_crashes_within_two_minutes_make_a_process_bad_until_the_user_starts_it() {
    let mut world = World::after(&[
        Ping("a"),
        Crash("a"),
        Wait(121),
        Ping("a"),
        Crash("a"),
        Wait(119),
        Ping("a"),
    ]);
    world.play(&[Crash("a"), Ping("a")]);
    assert!(!world.is_running("a"));
    assert_eq!(world.json("processes")["bad_processes"][0]["name"], "app.a");
    world.play(&[Start("a"), Stop("a"), Crash("a"), Ping("a")]);
    assert!(world.is_running("a"));
}

#[test]
fn the_thirteenth_crash_in_twelve_hours_makes_a_process_bad() {
    let mut world = World::new();
    for _ in 0..13 {
        world.play(&[Ping("a"), Crash("a"), Wait(600)]);
    }
    world.play(&[Ping("a")]);
    assert!(!world.is_running("a"));
}

#[test]
fn an_anr_report_says_which_timer_fired_when_it_began_and_what_the_threads_did() {
    let mut world = World::after(&[Ping("a"), Wait(5), Hang("a"), PingUrgently("a")]);
    let process = world.living("a").unwrap();
    world.play(&[Wait(25)]);
    let at = |wanted: fn(&Effect) -> bool| world.effects.iter().position(wanted).unwrap();
    assert!(
        at(|it| matches!(it, Effect::ReportAnr { .. })) < at(|it| matches!(it, Effect::Kill(_)))
    );
    world.event(Event::ThreadsRead(process, "main: sleeping\n".into()));
    let exit = &world.exits("a")[0];
    assert_eq!(exit.reason, ExitReason::Anr);
    for report in [&exit.trace, &world.text("lastanr")] {
        for part in [
            "ANR in app.a",
            "Broadcast",
            "began at 1970-01-01 00:00:05.",
            "fired 10000 ms later",
            "main: sleeping",
        ] {
            assert!(report.contains(part), "no {part:?} in {report}");
        }
    }
}

#[test]
fn a_persistent_app_comes_back_at_once_and_then_ever_later() {
    let mut world = World::new();
    for (delay, pause) in [(0, 0), (1, 0), (2, 0), (4, 61), (0, 0)] {
        world.play(&[Crash(KEPT)]);
        if delay > 0 {
            world.advance(Duration::from_secs(delay) - Duration::from_millis(10));
            assert!(!world.is_running(KEPT), "back before {delay} s");
        }
        world.advance(Duration::from_millis(20));
        assert!(world.is_running(KEPT), "not back after {delay} s");
        world.play(&[Wait(pause)]);
    }
}

#[test]
fn an_isolated_process_has_a_new_uid_and_ends_with_its_service() {
    let mut world = World::after(&[Open("a"), BindIsolated("a", "a")]);
    assert_eq!(world.named("app.a:isolated").uid, 99000);
    world.play(&[Unbind("a", "a")]);
    assert_eq!(world.exits("a")[0].subreason, ExitSubreason::IsolatedNotNeeded);
    world.play(&[BindIsolated("a", "a")]);
    assert_eq!(world.named("app.a:isolated").uid, 99001);
    world.play(&[ForceStop("a")]);
    assert_eq!(world.process("app.a:isolated"), None);
}

#[test]
fn the_last_sixteen_exits_outlive_a_shutdown_and_not_an_uninstall() {
    let mut world = World::new();
    let mut pids = Vec::new();
    for _ in 0..18 {
        world.play(&[Ping("a")]);
        pids.insert(0, world.app("a").pid);
        world.play(&[Kill("a")]);
    }
    assert_eq!(world.exits("a").iter().map(|exit| exit.pid).collect::<Vec<_>>(), pids[..16]);
    assert!(world.effects.contains(&Effect::Store(Stored::ExitHistory)));

    let file = world.core.stored(&Stored::ExitHistory).unwrap().encode().unwrap();
    let mut next = World::new();
    next.core.restore(&Stored::ExitHistory, &file).unwrap();
    assert_eq!(next.exits("a"), world.exits("a"));
    next.call(|core| core.uninstall_package(SHELL, "app.a".into(), false)).unwrap();
    assert_eq!(next.exits("a"), []);
}

#[test]
fn a_takeover_keeps_every_rank_and_ends_an_app_that_does_not_come_back() {
    let mut world = World::after(&[Start("c"), Open("a"), Bind("a", "b", 0), Ping("d")]);
    let apps = |world: &World| ["a", "b", "c", "d", KEPT].map(|app| world.app(app));
    let before = apps(&world);
    let lost = world.living("d").unwrap();
    world.processes.remove(&lost);
    world.restart_server();
    world.run();
    assert_eq!(apps(&world), before);
    world.play(&[Wait(11)]);
    assert!(world.exits("d")[0].description.contains("restarted server"));
    assert_eq!(world.app("b"), before[1]);
}

#[test]
fn a_tombstone_is_the_trace_of_its_exit_and_only_the_latest_is_kept() {
    let mut world = World::new();
    for text in ["first", "second"] {
        world.play(&[Ping("a")]);
        let process = world.living("a").unwrap();
        world.event(Event::Exited(process, ExitStatus::Signal(11)));
        world.event(Event::Tombstone(process, text.into()));
    }
    let traces: Vec<_> = world.exits("a").into_iter().map(|exit| exit.trace).collect();
    assert_eq!(traces, ["second", ""]);
}

#[test]
fn a_revoked_permission_kills_the_process_and_ends_nothing_else() {
    const RISKY: &str = "app.r.RISKY";
    let mut world = World::new();
    world.install(app_info("r").declaring(RISKY, ProtectionLevel::Dangerous).requesting(RISKY));
    let grant_and_revoke = |world: &mut World| {
        world.call(|it| it.grant_runtime_permission(SHELL, "app.r".into(), RISKY.into())).unwrap();
        world.call(|it| it.revoke_runtime_permission(SHELL, "app.r".into(), RISKY.into())).unwrap();
    };
    // A process that is still starting is left alone.
    world.begin(Start("r")).unwrap();
    grant_and_revoke(&mut world);
    world.play(&[Open("a"), Bind("a", "r", 0)]);
    assert_eq!(world.exits("r"), []);

    let before = world.app("r").pid;
    grant_and_revoke(&mut world);
    assert_eq!(world.exits("r")[0].reason, ExitReason::PermissionChange);
    world.play(&[Wait(30)]);
    assert_ne!(world.app("r").pid, before);
    // With the start gone, only a binding that has survived keeps the service.
    world.play(&[Stop("r")]);
    assert_eq!(world.json("services")["services"].as_array().unwrap().len(), 1);
}
