//! Resolving and ranking intents.

use amsd_model::intent::flags;
use amsd_model::protocol::EnabledState;

use super::*;
use crate::{Resolution, ResolvedBy};

fn link() -> Intent {
    Intent::new(ACTION_VIEW).with_data("https://www.e.test/notes/1")
}

/// The packages that `intent` resolves to for `caller`, and why if it is one.
fn resolve_for(sim: &Sim, caller: Caller, intent: &Intent) -> (String, Option<ResolvedBy>) {
    let (found, by) = match sim.core.base.packages.resolver().resolve_activity(caller, intent, None)
    {
        Resolution::Found(info, by) => (vec![info], Some(by)),
        Resolution::Ambiguous(candidates) => (candidates, None),
        Resolution::NotFound => (Vec::new(), None),
    };
    (Vec::from_iter(found.iter().map(|it| &*it.name.package)).join(" "), by)
}

fn resolve(sim: &Sim, intent: &Intent) -> (String, Option<ResolvedBy>) {
    resolve_for(sim, SHELL, intent)
}

fn prefer(sim: &mut Sim, intent: Intent, chosen: &str) -> Result<()> {
    sim.call(|core| core.set_preferred_activity(SHELL, intent, name(chosen)))
}

#[test]
fn ranking_is_by_priority_default_match_system_and_name() {
    let mut sim = booted();
    sim.install(accepting(
        "p.a_low",
        viewing("https").with_authority("www.e.test", None).with_priority(-1),
    ));
    sim.install(accepting(
        "p.b_not_default",
        IntentFilter::new(ACTION_VIEW).with_scheme("https").with_authority("www.e.test", None),
    ));
    sim.install(accepting("p.d_scheme", viewing("https")));
    sim.install(accepting("p.c_scheme", viewing("https").with_priority(999)));
    sim.install_system(accepting("p.e_system", viewing("https")));
    sim.install(accepting("p.f_host", viewing("https").with_authority("*.E.test", None)));
    let ranked = sim.core.query_intent(SHELL, ComponentKind::Activity, link()).unwrap();
    let ranked = Vec::from_iter(ranked.iter().map(|it| &*it.component.package));
    assert_eq!(
        ranked,
        ["p.f_host", "p.e_system", "p.c_scheme", "p.d_scheme", "p.b_not_default", "p.a_low"]
    );

    // A better match does not settle it, and an app cannot raise its own priority.
    assert_eq!(resolve(&sim, &link()), ("p.f_host p.e_system p.c_scheme p.d_scheme".into(), None));
    sim.install_system(accepting("p.g_high", viewing("https").with_priority(1)));
    assert_eq!(resolve(&sim, &link()), ("p.g_high".into(), Some(ResolvedBy::Priority)));
    assert_eq!(
        resolve(&sim, &link().with_package("p.a_low")),
        ("p.a_low".into(), Some(ResolvedBy::OnlyMatch))
    );
    assert_eq!(resolve(&sim, &link().with_package("p.b_not_default")).0, "");
}

#[test]
fn a_selector_and_a_providers_type_take_part() {
    let mut sim = booted();
    let filter = IntentFilter::new(ACTION_VIEW).with_category(CATEGORY_DEFAULT).with_type("text/*");
    sim.install(accepting("p.text", filter));
    let note = Intent::new(ACTION_VIEW).with_data("content://notes/1");
    assert_eq!(resolve(&sim, &note).0, "");
    assert!(matches!(
        sim.core.base.packages.resolver().resolve_activity(SHELL, &note, Some("text/plain")),
        Resolution::Found(..)
    ));
    let selector = Some(Box::new(note.with_type("text/plain").to_selector()));
    assert_eq!(resolve(&sim, &Intent { selector, ..Intent::new("other") }).0, "p.text");
}

#[test]
fn a_preference_holds_until_a_newcomer_matches_or_its_package_goes() {
    let mut sim = booted();
    sim.install(accepting("p.one", viewing("https")));
    sim.install(accepting("p.two", viewing("https")));
    assert_fails(prefer(&mut sim, link(), "p.two/.Other"), "is not among the best matches");
    prefer(&mut sim, link(), "p.two/.A").unwrap();
    let elsewhere = Intent::new(ACTION_VIEW).with_data("https://other.test/");
    assert_eq!(resolve(&sim, &elsewhere), ("p.two".into(), Some(ResolvedBy::Preferred)));

    sim.install(accepting("p.site", viewing("https").with_authority("www.e.test", None)));
    assert_eq!(resolve(&sim, &link()), ("p.site p.one p.two".into(), None));
    prefer(&mut sim, link(), "p.site/.A").unwrap();
    assert_eq!(
        (resolve(&sim, &link()).0, resolve(&sim, &elsewhere).0),
        ("p.site".into(), "p.two".into())
    );

    sim.call(|core| core.uninstall_package(SHELL, "p.two".into(), false)).unwrap();
    sim.install(accepting("p.two", viewing("https")));
    assert_eq!(resolve(&sim, &elsewhere).0, "p.one p.two");
}

#[test]
fn preferences_are_limited() {
    let mut sim = booted();
    sim.call(|core| core.tune(SHELL, "limit.preferred_activities".into(), "2".into())).unwrap();
    sim.install(accepting("p.one", viewing("a").with_scheme("b").with_scheme("c")));
    let mut prefer =
        |uri: &str| prefer(&mut sim, Intent::new(ACTION_VIEW).with_data(uri), "p.one/.A");
    ["a:1", "b:1", "b:2"].into_iter().try_for_each(&mut prefer).unwrap();
    assert_fails(prefer("c:1"), "the limit is 2 (limit.preferred_activities)");
}

#[test]
fn another_home_takes_over_only_when_it_is_chosen() {
    let mut sim = booted();
    let filter =
        sim.core.base.packages.resolver().home_activity().filters[0].clone().with_priority(10);
    sim.install(accepting("a.launcher", filter));
    assert_eq!(sim.core.base.packages.resolver().home_activity().name, name("amsd.home/.Home"));
    prefer(&mut sim, Intent::home(), "a.launcher/.A").unwrap();
    assert_eq!(sim.core.base.packages.resolver().home_activity().name, name("a.launcher/.A"));
}

#[test]
fn an_app_that_targets_android_14_reaches_private_activities_only_by_name() {
    let mut sim = booted();
    let private = ActivityInfo::new(name("p.new/.A")).with_filter(viewing("https"));
    let new = app(sim.install(PackageInfo::new("p.new").with(private)));
    let old = app(sim.install(PackageInfo { target_sdk: 33, ..PackageInfo::new("p.old") }));
    assert_eq!(resolve_for(&sim, new, &link()).0, "");
    assert_eq!(resolve_for(&sim, new, &link().with_package("p.new")).0, "p.new");
    assert_eq!(resolve_for(&sim, old, &link()).0, "p.new");
}

#[test]
fn what_is_disabled_is_not_found_and_the_reason_is_told() {
    let mut sim = booted();
    sim.install(accepting("p.one", viewing("https")));
    let activity = name("p.one/.A");
    let why = |sim: &Sim, name| {
        sim.core.base.packages.resolver().why_missing(ComponentKind::Activity, &name)
    };
    let set_component = |sim: &mut Sim, state| {
        sim.call(|core| core.set_component_enabled_setting(SHELL, activity.clone(), state, false))
            .unwrap();
    };
    set_component(&mut sim, EnabledState::Disabled);
    assert_eq!(
        (resolve(&sim, &link()).0, resolve(&sim, &Intent::explicit(activity.clone())).0),
        ("".into(), "".into())
    );
    assert_eq!(why(&sim, activity.clone()), "activity p.one/.A is disabled");
    set_component(&mut sim, EnabledState::Enabled);
    assert_eq!(resolve(&sim, &link()).0, "p.one");

    sim.call(|core| {
        core.set_application_enabled_setting(SHELL, "p.one".into(), EnabledState::Disabled)
    })
    .unwrap();
    assert_eq!(resolve(&sim, &link()).0, "");
    assert_eq!(why(&sim, activity), "package p.one is disabled");
    assert_eq!(why(&sim, name("p.one/.B")), "package p.one declares no activity p.one.B");
    assert_eq!(why(&sim, name("p.two/.A")), "package p.two is not installed");
}

#[test]
fn a_stopped_package_gets_only_the_broadcasts_that_ask_for_it() {
    let mut sim = booted();
    let receiver =
        ReceiverInfo::new(name("p.one/.R")).with_filter(IntentFilter::new("a").with_priority(5));
    sim.pm_install(PackageInfo::new("p.one").with(receiver)).unwrap();
    let usual = Intent::new("a").with_flags(flags::EXCLUDE_STOPPED_PACKAGES);
    let priorities = |sim: &Sim, intent| {
        Vec::from_iter(
            sim.core
                .base
                .packages
                .resolver()
                .query_receivers(&intent, None)
                .iter()
                .map(|it| it.priority),
        )
    };
    assert!(priorities(&sim, usual.clone()).is_empty());
    assert_eq!(priorities(&sim, usual.clone().with_flags(flags::INCLUDE_STOPPED_PACKAGES)), [5]);
    assert_eq!(priorities(&sim, usual.clone().with_component(name("p.one/.R"))), [0]);
    sim.call(|core| core.base.package_editor().set_stopped("p.one", false));
    assert_eq!(priorities(&sim, usual), [5]);
}

#[test]
fn the_globs_of_run_time_receivers_are_limited_by_what_they_may_read() {
    let mut sim = booted();
    let client = sim.client(1000);
    let mut register = |id, globs| {
        let paths = vec![Pattern::new(PatternKind::SimpleGlob, ".*a"); globs];
        let filter = IntentFilter { paths, ..IntentFilter::new("a") };
        let flags = amsd_model::protocol::receiver_flags::EXPORTED;
        sim.call(|core| core.register_receiver(client, Some(ReceiverId(id)), filter, None, flags))
    };
    register(1, 1900).unwrap();
    assert_fails(register(2, 100), "limit.held_bytes");
}

#[test]
fn near_misses_are_told_nearest_first() {
    let mut sim = booted();
    let site = || viewing("https").with_authority("www.e.test", None);
    sim.install(accepting("p.action", IntentFilter { actions: vec!["EDIT".into()], ..site() }));
    sim.install(accepting("p.default", IntentFilter { categories: Vec::new(), ..site() }));
    sim.install(accepting("p.host", viewing("https").with_authority("e.test\n", Some(8))));
    sim.install(accepting("p.path", site().with_path(PatternKind::Prefix, "/mail")));
    sim.install(accepting("p.type", viewing("https").with_type("x/y")));
    sim.install(accepting("p.unrelated", IntentFilter::new("OTHER")));
    let expected = [
        "No activity accepts Intent { act=android.intent.action.VIEW dat=https://www.e.test/... }.",
        "p.default/.A nearly matches, but its filter lacks android.intent.category.DEFAULT, which an implicit start needs.",
        "p.path/.A nearly matches, but the intent has the path /notes/1 and its filter takes PREFIX: /mail.",
        "p.type/.A nearly matches, but the intent has no type and its filter takes x/y.",
        r"p.host/.A nearly matches, but the intent has the host www.e.test and its filter takes e.test\n:8.",
        "p.action/.A nearly matches, but the intent has the action android.intent.action.VIEW and its filter takes EDIT.",
    ];
    assert_eq!(
        crate::packages::explain_resolution(
            &sim.core.base.packages,
            ComponentKind::Activity,
            &link(),
            None
        ),
        expected
    );
    sim.install(accepting("p.site", site()));
    let told = crate::packages::explain_resolution(
        &sim.core.base.packages,
        ComponentKind::Activity,
        &link(),
        None,
    );
    assert_eq!(told[0], "p.site/.A matches by host, with priority 0.");
}
