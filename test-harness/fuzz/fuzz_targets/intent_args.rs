//! The intent arguments of `am` and `pm`. The input is their words, between spaces.
#![no_main]

use amsd_model::intent::{parse_args, Args};

libfuzzer_sys::fuzz_target!(|line: &str| {
    let args = Args::new("start", line.split(' ').map(String::from));
    if let Ok(intent) = parse_args(args, |option, _| Ok(option == "-W")) {
        assert!(intent.to_string().starts_with("Intent { "));
        let _ = (intent.wire_size(), intent.extras.to_string());
    }
});
