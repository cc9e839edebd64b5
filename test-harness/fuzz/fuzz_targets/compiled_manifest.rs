//! Compiled manifests and APKs, which differ from `source_manifest` in their seeds.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| amsd_fuzz::read_and_install(bytes));
