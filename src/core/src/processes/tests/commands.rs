//! force-stop, kill, crash, debugging, instrumentation and the dumps.

use amsd_model::protocol::keys::HOME;
use amsd_model::protocol::*;
use amsd_model::{Bundle, ErrorKind, PackageInfo, WaitId};
use serde_json::json;

use crate::testing::world::Step::*;
use crate::testing::world::{app_info, assert_refused, component, World, KEPT};
use crate::testing::SHELL;
use crate::{Effect, Spawn};

fn last_spawn(world: &World) -> &Spawn {
    let spawns = world.effects.iter().filter_map(|effect| match effect {
        Effect::Spawn(spawn) => Some(spawn),
        _ => None,
    });
    spawns.into_iter().next_back().unwrap()
}

#[test]
fn force_stop_ends_everything_and_marks_the_package_until_its_next_start() {
    let mut world =
        World::after(&[Open("a"), Start("a"), ForceStop("a"), ForceStop("a"), Wait(60)]);
    assert!(!world.is_running("a") && world.core.package("app.a").unwrap().stopped);
    let exits = world.exits("a");
    assert_eq!(
        (exits.len(), exits[0].reason, exits[0].subreason),
        (1, ExitReason::UserRequested, ExitSubreason::ForceStop)
    );
    assert_eq!(world.named("amsd.home").state, ProcessState::Top);
    world.play(&[Open("a")]);
    assert!(!world.core.package("app.a").unwrap().stopped);
}

#[test]
fn the_system_and_persistent_apps_cannot_be_stopped() {
    let mut world = World::new();
    for package in ["android", "app.kept"] {
        assert_refused(
            world.call(|core| core.force_stop_package(SHELL, package.into())),
            ErrorKind::IllegalState,
            "persistent",
        );
    }
    let crashed = world.call(|core| core.crash_application(SHELL, "system".into(), "no".into()));
    assert_refused(crashed, ErrorKind::IllegalArgument, "system process");
}

#[test]
fn a_persistent_app_is_restarted_by_an_update_and_not_after_an_uninstall() {
    let mut world = World::new();
    let before = world.app(KEPT).pid;
    let options = InstallOptions { system: true, ..Default::default() };
    let request = crate::InstallRequest {
        options,
        ..PackageInfo { persistent: true, ..app_info(KEPT) }.into()
    };
    world.call(|core| core.install_package(SHELL, request)).unwrap();
    world.play(&[Wait(5)]);
    assert_ne!(world.app(KEPT).pid, before);
    assert_eq!(world.exits(KEPT)[0].reason, ExitReason::PackageUpdated);
    world.call(|core| core.uninstall_package(SHELL, "app.kept".into(), false)).unwrap();
    world.play(&[Wait(120)]);
    assert!(!world.is_running(KEPT));
}

#[test]
fn kill_spares_what_the_user_would_miss_and_kill_all_takes_only_the_cached() {
    let mut world =
        World::after(&[Start("a"), StartInForeground("b"), Ping("c"), Open("d"), Open("e")]);
    world.call(|core| core.kill_all_background_processes(SHELL)).unwrap();
    let running = |world: &World| ["a", "b", "c", "d", "e"].map(|app| world.is_running(app));
    assert_eq!(running(&world), [true, true, false, true, true]);
    for app in ["a", "b", "d", "e"] {
        world.call(|core| core.kill_background_processes(SHELL, format!("app.{app}"))).unwrap();
    }
    assert_eq!(running(&world), [false, true, false, false, true]);
    assert_eq!(world.exits("d")[0].subreason, ExitSubreason::KillBackground);
}

#[test]
fn removing_its_task_kills_an_app_unless_it_has_a_foreground_service() {
    let mut world = World::after(&[Open("a"), Open("b"), StartInForeground("b"), Open("c")]);
    for task in world.core.get_tasks(SHELL, 3).unwrap() {
        world.call(|core| core.remove_task(SHELL, task.id)).unwrap();
        world.run();
    }
    assert_eq!(["a", "b", "c"].map(|app| world.is_running(app)), [false, true, false]);
    assert_eq!(world.exits("c")[0].subreason, ExitSubreason::RemoveTask);
}

#[test]
fn an_app_sees_only_its_own_processes_and_exits() {
    let world = World::after(&[Ping("a"), Ping("b")]);
    let (a, core) = (world.who("a").unwrap(), &world.core);
    assert_eq!(core.get_running_app_processes(a).unwrap(), [world.app("a")]);
    assert_eq!(core.get_historical_process_exit_reasons(a, "app.a".into(), 0).unwrap(), []);
    assert_refused(
        core.get_historical_process_exit_reasons(a, "app.b".into(), 0),
        ErrorKind::Security,
        "DUMP",
    );
}

#[test]
fn a_uid_has_as_many_processes_as_the_limit_and_no_more() {
    let mut world = World::after(&[Ping("a")]);
    let uid = world.app("a").uid;
    for _ in 1..world.core.config().limit_processes {
        world.client(uid);
    }
    let one_more = world.call(|core| {
        core.attach_client(
            Caller { uid, pid: 7, shell: false },
            "x".into(),
            ProtocolVersion::CURRENT,
        )
    });
    assert_refused(one_more, ErrorKind::LimitExceeded, "limit.processes");
    let started = world.call(|core| {
        core.base.context().start_process(
            "app.a",
            "app.a:more",
            crate::processes::StartCause::Service,
        )
    });
    assert_refused(started, ErrorKind::LimitExceeded, "limit.processes");
}

#[test]
fn a_debugged_process_may_hang_and_is_not_frozen_and_the_next_is_ordinary() {
    let mut world = World::after(&[Ping("a")]);
    let options = DebugOptions { wait_for_debugger: true, invoke_with: None };
    world.call(|core| core.set_debug_options(SHELL, "app.a".into(), options)).unwrap();
    assert!(!world.is_running("a"));
    world.play(&[Ping("a"), Wait(30), Hang("a"), PingUrgently("a"), Wait(300)]);
    assert!(last_spawn(&world).wait_for_debugger && !world.app("a").frozen);
    world.play(&[Kill("a"), Ping("a")]);
    assert!(!last_spawn(&world).wait_for_debugger);
}

#[test]
fn debug_options_lapse_and_need_root_or_a_debuggable_app() {
    let mut world = World::new();
    let options = DebugOptions { wait_for_debugger: false, invoke_with: Some("strace".into()) };
    let user = Caller { uid: 1000, pid: 7, shell: true };
    let refused = world.call(|core| core.set_debug_options(user, "app.a".into(), options.clone()));
    assert_refused(refused, ErrorKind::Security, "not debuggable");
    world.call(|core| core.set_debug_options(SHELL, "app.a".into(), options)).unwrap();
    world.play(&[Wait(11), Ping("a")]);
    assert_eq!(last_spawn(&world).invoke_with, None);
}

#[test]
fn a_wrapped_process_attaches_with_the_pid_of_the_wrappers_child() {
    let mut world = World::new();
    let options = DebugOptions { wait_for_debugger: false, invoke_with: Some("strace".into()) };
    world.call(|core| core.set_debug_options(SHELL, "app.a".into(), options)).unwrap();
    world.begin(Ping("a")).unwrap();
    world.fork();
    let process = world.living("a").unwrap();
    world.processes.get_mut(&process).unwrap().caller.pid = 77;
    world.run();
    assert_eq!((world.app("a").pid, world.broadcasts.log.len()), (77, 1));
}

fn reports(world: &mut World) -> Vec<(&'static str, i32, Bundle)> {
    world.heard("shell", |message| match message {
        Message::Process(ProcessMessage::InstrumentationStatus { code, results, .. }) => {
            Some(("status", code, results))
        }
        Message::Process(ProcessMessage::InstrumentationFinished { code, results, .. }) => {
            Some(("end", code, results))
        }
        _ => None,
    })
}

#[test]
fn a_runner_gets_a_fresh_process_reports_to_its_starter_and_ends_the_app() {
    let mut world = World::after(&[Open("a"), Instrument("a"), Ping("b")]);
    let runners = world.heard("a", |message| match message {
        Message::Process(ProcessMessage::BindApplication(bind)) => {
            bind.instrumentation.map(|start| start.name)
        }
        _ => None,
    });
    assert_eq!(runners, [component("a", "Runner")]);
    let (a, b, results) =
        (world.who("a").unwrap(), world.who("b").unwrap(), Bundle::new().with("n", 1));
    let stranger = world.call(|core| core.finish_instrumentation(b, 0, Bundle::new()));
    assert_refused(stranger, ErrorKind::Security, "not being instrumented");
    world.call(|core| core.send_instrumentation_status(a, 1, results.clone())).unwrap();
    world.call(|core| core.finish_instrumentation(a, -1, results.clone())).unwrap();
    assert_eq!(reports(&mut world), [("status", 1, results.clone()), ("end", -1, results)]);
    assert!(!world.is_running("a"));
}

#[test]
fn a_runner_that_dies_or_is_missing_says_so() {
    let mut world = World::after(&[Instrument("a"), Crash("a")]);
    let expected = Bundle::new()
        .with("shortMsg", "Process crashed.")
        .with("longMsg", "it crashed with signal 11 (SIGSEGV)");
    assert_eq!(reports(&mut world), [("end", 0, expected)]);
    let shell = world.shell;
    let missing = world.call(|core| {
        core.start_instrumentation(shell, component("a", "Nope"), Bundle::new(), WaitId(2))
    });
    assert_refused(missing, ErrorKind::IllegalArgument, "Unable to find instrumentation info");
}

#[test]
fn the_dump_has_the_contracts_json_and_lists_only_living_processes() {
    let world = World::after(&[Ping("b"), Kill("b"), Open("a"), Press(HOME)]);
    let (a, dump) = (world.app("a"), world.json("processes"));
    let names: Vec<_> = dump["processes"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["name"].as_str().unwrap())
        .collect();
    assert_eq!(names, ["amsd.home", "app.a", "app.kept", "system"]);
    let fields = ["pid", "uid", "adj", "frozen"].map(|field| dump["processes"][1][field].clone());
    assert_eq!(fields, [json!(a.pid), json!(a.uid), json!(700), json!(false)]);

    let text = world.text("processes");
    let id = world.living("a").unwrap().0;
    assert!(
        text.contains(&format!("  *APP* UID 10001 ProcessRecord{{{id:x} {}:app.a/u0a1}}\n", a.pid)),
        "{text}"
    );
    assert!(
        !text.contains("app.b") && !world.text("processes -p app.a").contains("amsd.home"),
        "{text}"
    );
}
