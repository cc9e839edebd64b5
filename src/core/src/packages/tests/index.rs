//! The index of intent filters.

use super::*;
use crate::testing::SeededRng;
use crate::FilterIndex;
use amsd_model::filter::IntentParts;

const ACTIONS: &[&str] = &["a", "b"];
const CATEGORIES: &[&str] = &["c", "d"];
const TYPES: &[&str] = &["x/y", "x/z", "x/*", "*/*", "w/y", "*/y"];
const SCHEMES: &[&str] = &["", "s", "t", "content", "file"];
const HOSTS: &[&str] =
    &["e.com", "E.Com", "w.e.com", "*.e.com", "*e.com", "*.com", "*", "*.w.e.com"];

fn some(rng: &mut SeededRng, choices: &[&str]) -> Vec<String> {
    (0..rng.below(3)).filter_map(|_| rng.pick(choices)).map(Into::into).collect()
}

fn any_filter(rng: &mut SeededRng) -> IntentFilter {
    let hosts = some(rng, HOSTS).into_iter();
    IntentFilter {
        actions: some(rng, ACTIONS),
        categories: some(rng, CATEGORIES),
        types: some(rng, TYPES),
        schemes: some(rng, SCHEMES),
        authorities: hosts.map(|host| Authority { host, port: None }).collect(),
        ssps: Vec::from_iter(rng.one_in(5).then(|| Pattern::new(PatternKind::Prefix, "/"))),
        ..Default::default()
    }
}

fn any_intent(rng: &mut SeededRng) -> Intent {
    let host =
        rng.pick(&["e.com", "W.E.com", "v.w.e.com", ".e.com", "fe.com", "x.org", ""]).unwrap();
    Intent {
        action: rng.pick(ACTIONS).map(Into::into),
        categories: some(rng, CATEGORIES).into_iter().take(1).collect(),
        mime_type: some(rng, &[TYPES, &["x"]].concat()).pop(),
        data: some(rng, SCHEMES).pop().map(|scheme| format!("{scheme}://{host}/p").into()),
        ..Default::default()
    }
}

#[test]
fn the_index_finds_all_that_a_scan_finds() {
    let mut matches = 0;
    for seed in 0..40 {
        let (rng, mut index) = (&mut SeededRng(seed), FilterIndex::default());
        let mut filters = Vec::from_iter((0..60).map(|key| (key, any_filter(rng))));
        filters.iter().for_each(|(key, filter)| index.insert(*key, filter));
        filters.drain(..20).for_each(|(key, filter)| index.remove(&key, &filter));
        for intent in (0..100).map(|_| any_intent(rng)) {
            let query = IntentParts::new(&intent, None);
            let found = index.candidates(&query);
            assert!(found.iter().all(|key| *key >= 20), "seed {seed}: a removed filter is found");
            for (key, filter) in filters.iter().filter(|(_, it)| it.matches(&query).is_ok()) {
                assert!(found.contains(key), "seed {seed}: {intent:?} misses {filter:?}");
                matches += 1;
            }
        }
    }
    assert!(matches > 1000, "only {matches} matches were tried");
}

#[test]
fn a_thousand_filters_of_one_action_leave_one_candidate() {
    let view = || Intent::new(ACTION_VIEW);
    type Numbered = fn(usize) -> IntentFilter;
    let cases: [(Numbered, Intent); 5] = [
        (
            |n| viewing("https").with_authority(format!("h{n}.test"), None),
            view().with_data("https://H7.test/"),
        ),
        (
            |n| viewing("https").with_authority(format!("*.h{n}.test"), None),
            view().with_data("https://w.h7.test/"),
        ),
        (|n| viewing(&format!("s{n}")), view().with_data("s7:x")),
        (|n| IntentFilter::new(ACTION_VIEW).with_type(format!("x/t{n}")), view().with_type("x/t7")),
        (
            |n| IntentFilter::new(ACTION_VIEW).with_category(format!("c{n}")),
            view().with_category("c7"),
        ),
    ];
    for (filter, intent) in cases {
        let mut index = FilterIndex::default();
        (0..1000).for_each(|key| index.insert(key, &filter(key)));
        assert_eq!(index.candidates(&IntentParts::new(&intent, None)), [7], "{intent}");
    }
}

#[test]
fn an_intent_with_nothing_to_go_by_finds_nothing() {
    let mut index = FilterIndex::default();
    index.insert(0, &IntentFilter::new("a"));
    index.insert(1, &IntentFilter::new("a").with_type("x/y"));
    let found = |intent: Intent| index.candidates(&IntentParts::new(&intent, None));
    assert!(
        found(Intent::default()).is_empty() && found(Intent::default().with_type("*/*")).is_empty()
    );
    assert_eq!(found(Intent::default().with_type("x/*")), [1]);
}
