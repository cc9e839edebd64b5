//! The cases of Android's Compatibility Test Suite for `IntentFilter.match`.

use amsd_model::{Authority, Intent, IntentFilter, Pattern, PatternKind, Uri};
use serde_json::Value;

use crate::conformance_dir;

fn text(value: &Value) -> Option<String> {
    value.as_str().map(Into::into)
}

fn list<T, C: FromIterator<T>>(value: &Value, item: impl Fn(&Value) -> T) -> C {
    value.as_array().unwrap().iter().map(item).collect()
}

fn texts<C: FromIterator<String>>(value: &Value) -> C {
    list(value, |item| text(item).unwrap())
}

fn pattern(value: &Value) -> Pattern {
    let kind = match value["type"].as_str().unwrap() {
        "LITERAL" => PatternKind::Literal,
        "PREFIX" => PatternKind::Prefix,
        "SIMPLE_GLOB" => PatternKind::SimpleGlob,
        "ADVANCED_GLOB" => PatternKind::AdvancedGlob,
        "SUFFIX" => PatternKind::Suffix,
        other => panic!("unknown kind of pattern: {other}"),
    };
    Pattern::new(kind, text(&value["pattern"]).unwrap())
}

fn code(name: &str) -> i32 {
    const NORMAL_ADJUSTMENT: i32 = 0x8000;
    match name {
        "NO_MATCH_TYPE" => -1,
        "NO_MATCH_DATA" => -2,
        "NO_MATCH_ACTION" => -3,
        "NO_MATCH_CATEGORY" => -4,
        "MATCH_CATEGORY_EMPTY" => 0x10_0000 + NORMAL_ADJUSTMENT,
        "MATCH_CATEGORY_SCHEME" => 0x20_0000 + NORMAL_ADJUSTMENT,
        "MATCH_CATEGORY_HOST" => 0x30_0000 + NORMAL_ADJUSTMENT,
        "MATCH_CATEGORY_PORT" => 0x40_0000 + NORMAL_ADJUSTMENT,
        "MATCH_CATEGORY_PATH" => 0x50_0000 + NORMAL_ADJUSTMENT,
        "MATCH_CATEGORY_SCHEME_SPECIFIC_PART" => 0x58_0000 + NORMAL_ADJUSTMENT,
        "MATCH_CATEGORY_TYPE" => 0x60_0000 + NORMAL_ADJUSTMENT,
        other => panic!("unknown result: {other}"),
    }
}

#[test]
#[ignore = "needs the conformance data"]
fn every_case_gives_the_exact_match_code() {
    let dir = conformance_dir();
    let cases = std::fs::read(dir.join("intent-filters.json")).unwrap();
    let cases: Vec<Value> = serde_json::from_slice(&cases).unwrap();
    assert!(cases.len() >= 225);
    let passes = |case: &&Value| {
        let (filter, intent) = (&case["filter"], &case["intent"]);
        let filter = IntentFilter {
            actions: texts(&filter["actions"]),
            categories: texts(&filter["categories"]),
            types: texts(&filter["types"]),
            schemes: texts(&filter["schemes"]),
            authorities: list(&filter["authorities"], |it| Authority {
                host: text(&it["host"]).unwrap(),
                port: it["port"].as_u64().map(|port| port as u32),
            }),
            paths: list(&filter["paths"], pattern),
            ssps: list(&filter["ssps"], pattern),
            priority: 0,
        };
        let intent = Intent {
            action: text(&intent["action"]),
            categories: texts(&intent["categories"]),
            mime_type: text(&intent["type"]),
            data: text(&intent["data"]).map(Uri::from),
            ..Intent::default()
        };
        let found = filter.match_intent(&intent).map_or_else(|it| it.code(), |it| it.code());
        found == code(case["expect"].as_str().unwrap())
    };
    let failed = Vec::from_iter(cases.iter().filter(|case| !passes(case)).map(Value::to_string));
    assert!(failed.is_empty(), "{} cases fail:\n{}", failed.len(), failed.join("\n"));
}
