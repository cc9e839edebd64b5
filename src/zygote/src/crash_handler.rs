//! Gives every app the signal handler that reports a native crash.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;
use std::{fs, io};

use amsd_model::config::Config;
use amsd_sys::crash_handler::LIBRARY;
use amsd_sys::durable;
use amsd_sys::library::Library;

/// It is in the state directory, because the run directory is often mounted `noexec`.
const FILE: &str = "crash-handler.so";

/// The library's path, once it is known to load.
static INSTALLED: OnceLock<PathBuf> = OnceLock::new();

/// Loads the handler into the zygote, from which a child inherits it at no cost.
pub(crate) fn install(config: &Config) -> io::Result<()> {
    if LIBRARY.is_empty() {
        return Ok(());
    }
    let path = Path::new(&config.state_dir).join(FILE);
    if !fs::read(&path).is_ok_and(|stored| stored == LIBRARY) {
        durable::replace(&path, LIBRARY, 0o644)?;
    }
    Library::load(&path).map_err(io::Error::other)?;
    // The loader splits its list of libraries at these.
    if config.state_dir.contains([' ', ':']) {
        return Err(io::Error::other("state_dir has a space or a colon, which LD_PRELOAD cannot"));
    }
    let _ = INSTALLED.set(path);
    Ok(())
}

/// Has the dynamic loader put the handler into an executable, since exec resets all handlers.
pub(crate) fn preload(command: &mut Command) {
    if let Some(path) = INSTALLED.get() {
        command.env("LD_PRELOAD", path);
        // AddressSanitizer otherwise refuses to run after a preloaded library.
        command.env("ASAN_OPTIONS", "verify_asan_link_order=0");
    }
}
