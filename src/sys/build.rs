//! Compiles the crash handler, which has to be a shared library so that it can be preloaded.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

const SOURCE: &str = "src/crash_handler.c";

fn main() {
    println!("cargo:rerun-if-changed={SOURCE}");
    let library = Path::new(&env::var_os("OUT_DIR").unwrap()).join("crash_handler.so");
    // Android's linker installs a handler of its own.
    if env::var("CARGO_CFG_TARGET_OS").unwrap() != "linux" {
        return fs::write(library, "").unwrap();
    }
    // Rust links through the target's C compiler, so there is one.
    let compiler = env::var("RUSTC_LINKER").unwrap_or_else(|_| "cc".into());
    let mut command = Command::new(&compiler);
    command.args(["-shared", "-fPIC", "-Os", "-s", "-Wall", "-fasynchronous-unwind-tables"]);
    // It names no C library, and so uses whichever the app has.
    command.args(["-nostdlib", "-fno-stack-protector", "-U_FORTIFY_SOURCE"]);
    // Fewer mappings make each fork of the zygote cheaper.
    command.arg("-Wl,-z,now,-z,norelro,-z,noseparate-code");
    let status = command.arg(SOURCE).arg("-o").arg(library).status();
    assert!(status.is_ok_and(|status| status.success()), "{compiler} cannot compile {SOURCE}");
}
