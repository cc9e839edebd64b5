//! What is refused, and what a dump shows.

use super::*;

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, kind: ErrorKind, words: &[&str]) {
    let error = result.unwrap_err();
    assert_eq!(error.kind, kind, "{error}");
    assert!(words.iter().all(|word| error.message.contains(word)), "{error}");
}

#[test]
fn a_refusal_names_the_caller_the_service_and_what_is_missing() {
    let (mut sim, user) = world();
    for (class, cause) in [(".Private", "not exported"), (".Guarded", GUARD)] {
        let words = [USER, class, cause];
        assert_refused(sim.try_start_service(user, to(class)), ErrorKind::Security, &words);
        assert_refused(sim.try_bind(user, to(class), 1, AUTO_CREATE), ErrorKind::Security, &words);
        assert_refused(
            sim.call(|core| core.stop_service(user, to(class), None)),
            ErrorKind::Security,
            &words,
        );
    }
    sim.expect_no_services();
}

#[test]
fn only_the_shell_and_old_apps_may_use_an_implicit_intent() {
    let (mut sim, user) = world();
    assert_refused(
        sim.try_start_service(user, Intent::new("SYNC")),
        ErrorKind::IllegalArgument,
        &["must be explicit"],
    );
    let old = sim.install(PackageInfo { target_sdk: 20, ..PackageInfo::new("com.old") });
    for caller in [SHELL, sim.client(old)] {
        assert!(sim.try_start_service(caller, Intent::new("SYNC")).unwrap().is_some());
    }
}

#[test]
fn a_connection_id_is_used_once_and_some_flags_are_the_systems() {
    let (mut sim, user) = world();
    sim.bind_s(user, 1, 0);
    assert_refused(
        sim.try_bind(user, to(".T"), 1, 0),
        ErrorKind::IllegalArgument,
        &["bound already"],
    );
    for flags in [bind_flags::SCHEDULE_LIKE_TOP_APP, bind_flags::TREAT_LIKE_ACTIVITY] {
        assert_refused(sim.try_bind(user, to(".S"), 2, flags), ErrorKind::Security, &["BIND_"]);
    }
}

#[test]
fn late_and_repeated_reports_change_nothing() {
    let (mut sim, user) = world();
    sim.start_s("A");
    sim.bind_s(user, 1, 0);
    let (host, token, binding) = (sim.caller(HOST), sim.token_of_s(), BindingId(1));
    let before = sim.dump("services --json");
    sim.services.log.clear();
    sim.call(|core| core.service_created(host, token)).unwrap();
    sim.call(|core| core.service_started(host, token, 1, StartMode::NotSticky)).unwrap();
    sim.call(|core| core.publish_service(host, token, binding, None)).unwrap();
    sim.call(|core| core.service_unbound(host, token, binding, true)).unwrap();
    sim.call(|core| core.service_destroyed(host, token)).unwrap();
    sim.call(|core| core.service_destroyed(host, ServiceId(99))).unwrap();
    sim.expect_calls(&[]);
    assert_eq!(sim.dump("services --json"), before);
}

#[test]
fn start_foreground_needs_the_permission_a_declared_type_and_an_id() {
    let (mut sim, _) = world();
    sim.start_s("A");
    let (host, token) = (sim.caller(HOST), sim.token_of_s());
    assert_refused(
        sim.call(|core| core.start_foreground(host, token, 1, 0x4)),
        ErrorKind::IllegalArgument,
        &["0x4", "0x3"],
    );
    assert_refused(
        sim.call(|core| core.start_foreground(host, token, 0, 0x1)),
        ErrorKind::IllegalArgument,
        &["notification id"],
    );
    sim.pm_install(PackageInfo { requested_permissions: Vec::new(), ..host_package() }).unwrap();
    sim.start_s("A");
    let (host, token) = (sim.caller(HOST), sim.token_of_s());
    let refused = sim.call(|core| core.start_foreground(host, token, 1, 0x1));
    assert_refused(refused, ErrorKind::Security, &[permission::FOREGROUND_SERVICE]);
}

#[test]
fn an_app_lists_only_its_own_services() {
    let (mut sim, user) = world();
    sim.start_s("A");
    assert_eq!(sim.core.get_services(user, 10), Ok(Vec::new()));
    assert_eq!(sim.core.get_services(sim.caller(HOST), 10).unwrap().len(), 1);
    assert_eq!(sim.core.get_services(SHELL, 0), Ok(Vec::new()));
}

#[test]
fn a_large_intent_is_refused_with_its_size_the_limit_and_the_largest_key() {
    let (mut sim, user) = world();
    let intent = to(".S").with_extra("small", 1).with_extra("photo", vec![0u8; 534_000]);
    let words = [&intent.wire_size().to_string(), "500000", "\"photo\""];
    assert_refused(sim.try_start_service(user, intent.clone()), ErrorKind::TooLarge, &words);
    assert_refused(sim.try_bind(user, intent, 1, AUTO_CREATE), ErrorKind::TooLarge, &words);
    sim.expect_no_services();
}

#[test]
fn unfinished_starts_are_limited_for_each_uid() {
    let (mut sim, user) = world();
    sim.tune_key("limit.starts", "3");
    (0..3).for_each(|_| drop(sim.try_start_service(user, to(".S")).unwrap()));
    assert_refused(
        sim.try_start_service(user, to(".S")),
        ErrorKind::LimitExceeded,
        &["limit.starts"],
    );
    sim.start_s("from another uid");
    sim.try_start_service(user, to(".S")).unwrap();
}

#[test]
fn held_bytes_are_limited() {
    let (mut sim, user) = world();
    let intent = to(".S").with_extra("photo", vec![0u8; 1000]);
    sim.tune_key("limit.held_bytes", &(2 * intent.wire_size()).to_string());
    (0..2).for_each(|_| drop(sim.try_start_service(user, intent.clone()).unwrap()));
    assert_refused(
        sim.try_start_service(user, to(".S")),
        ErrorKind::LimitExceeded,
        &["limit.held_bytes"],
    );
}

#[test]
fn connections_and_the_intents_that_they_leave_behind_are_limited() {
    let (mut sim, user) = world();
    sim.tune_key("limit.bindings", "2");
    sim.start_s("A");
    sim.bind_s(user, 1, 0);
    sim.try_bind(user, to(".S").with_action("2"), 2, 0).unwrap();
    assert_refused(
        sim.try_bind(user, to(".S"), 3, 0),
        ErrorKind::LimitExceeded,
        &["connections", "limit.bindings"],
    );
    sim.unbind(user, 2);
    let third = sim.try_bind(user, to(".S").with_action("3"), 3, 0);
    assert_refused(third, ErrorKind::LimitExceeded, &["distinct intents", "limit.bindings"]);
    sim.bind_s(user, 3, 0);
}

#[test]
fn a_process_that_is_far_behind_gets_no_more_work() {
    let (mut sim, user) = world();
    sim.tune_key("limit.service_callbacks", "2");
    sim.start_s("A");
    (0..2).for_each(|_| drop(sim.try_start_service(user, to(".S")).unwrap()));
    assert_refused(
        sim.try_start_service(user, to(".T")),
        ErrorKind::LimitExceeded,
        &["limit.service_callbacks"],
    );
    assert_eq!(sim.core.get_services(SHELL, 10).unwrap().len(), 1);
}

#[test]
fn the_dump_has_androids_shape_and_keeps_an_apps_text_on_its_line() {
    let (mut sim, user) = world();
    sim.try_bind(user, to(".S").with_action("a\n  * ServiceRecord{forged}"), 1, AUTO_CREATE)
        .unwrap();
    sim.try_start_service(user, to(".T")).unwrap();
    sim.run();
    let text = sim.dump("services com.host/.S");
    let records: Vec<_> =
        text.lines().filter(|line| line.starts_with("  * ServiceRecord")).collect();
    assert_eq!(records, ["  * ServiceRecord{1 u0 com.host/.S}"]);
    let json = sim.dump("services --json");
    let json: serde_json::Value = serde_json::from_str(&json).unwrap();
    assert_eq!(json["services"][0]["bindings"][0]["connections"][0]["pid"], user.pid);
    assert_eq!(json["services"][1]["started"], true);
}
