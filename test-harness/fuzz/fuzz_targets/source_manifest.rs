//! Manifests as text: whatever is read can be installed, resolved against and dumped.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| amsd_fuzz::read_and_install(bytes));
