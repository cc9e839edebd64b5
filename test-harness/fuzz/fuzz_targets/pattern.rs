//! Filter patterns of every kind. The input is a pattern, a space and a text.
#![no_main]

use amsd_model::Pattern;
use amsd_model::PatternKind::*;

libfuzzer_sys::fuzz_target!(|input: &str| {
    let (pattern, text) = input.split_once(' ').unwrap_or((input, input));
    let is_plain = !pattern.contains(['.', '*', '\\', '[', '+', '{', '}']);
    for kind in [Literal, Prefix, Suffix, SimpleGlob, AdvancedGlob] {
        let compiled = Pattern::new(kind, pattern);
        let matched = compiled.matches(text);
        if is_plain && !matches!(kind, Prefix | Suffix) {
            assert_eq!(matched, pattern == text, "{kind:?}");
        }
        assert!(!matched || compiled.validate().is_ok() || pattern.len() > Pattern::MAX_LENGTH);
    }
});
