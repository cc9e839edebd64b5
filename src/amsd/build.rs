//! Asks for a build id, which not every linker adds by default. A server takes over only from one
//! with the same id.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-link-arg-bins=-Wl,--build-id=sha1");
}
