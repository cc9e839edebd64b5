//! Gives the linker its options for the `amsd` binary.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-changed=text-order.ld");
    // A server takes over only from one with the same build id, which not every linker adds.
    println!("cargo::rustc-link-arg-bins=-Wl,--build-id=sha1");

    let variable = |name: &str| env::var(name).unwrap_or_default();
    // GNU ld and lld, the defaults, understand the script. gold and mold do not.
    let has_own_linker = variable("CARGO_ENCODED_RUSTFLAGS").contains("-fuse-ld");
    if variable("PROFILE") == "release" && !has_own_linker {
        let folder = variable("CARGO_MANIFEST_DIR");
        println!("cargo::rustc-link-arg-bins=-T{folder}/text-order.ld");
    }
}
