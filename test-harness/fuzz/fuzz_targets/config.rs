//! The configuration file: what is accepted means the same when it is written and read again.
#![no_main]

use amsd_model::config::Config;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(config) = Config::parse(text) {
        let _ = config.scaled(config.timeout_pause);
        assert_eq!(Config::parse(&config.to_string()), Ok(config));
    }
});
