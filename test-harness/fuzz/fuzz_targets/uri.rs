//! URIs, and intents written as URIs.
#![no_main]

use amsd_model::uri::{decode, encode};
use amsd_model::{Intent, IntentFilter, PatternKind, Uri};

libfuzzer_sys::fuzz_target!(|text: &str| {
    assert_eq!(decode(&encode(text, "")), text);
    let uri = Uri::parse(text);
    assert!(uri.is_path_prefix_match(&uri));
    assert!(uri.host().is_some() == uri.authority().is_some());
    let _ = (uri.to_safe_string(), uri.fragment(), uri.query_parameter("a"));
    let _ = (uri.last_path_segment(), uri.with_appended_path(text));
    if let Ok(intent) = Intent::parse_uri(text) {
        let filter = IntentFilter::new(intent.action.clone().unwrap()).with_scheme("https");
        let filter = filter.with_authority("*.é", Some(80)).with_path(PatternKind::Suffix, "a");
        let _ = (filter.match_intent(&intent), intent.to_string(), intent.wire_size());
    }
});
