//! Linux's servicemanager, `rsb_hub`, which comes from crates.io.

use std::path::PathBuf;

use anyhow::{Context, Result};

use super::{cache_dir, make_once};
use crate::program;

const CRATE: &str = "rsbinder-tools";
const VERSION: &str = "0.12.0";
/// The hub, and the tool that lists its services.
pub const PROGRAMS: [&str; 2] = ["rsb_hub", "rsb_service"];

fn cached() -> Result<PathBuf> {
    Ok(cache_dir()?.join(format!("hub-{VERSION}")))
}

/// The folder with [`PROGRAMS`]: the package's, set-up's, or one on the PATH.
pub fn find() -> Option<PathBuf> {
    let packaged =
        program::amsd().ok().and_then(|amsd| Some(amsd.parent()?.parent()?.join("libexec/amsd")));
    let built = cached().ok().map(|root| root.join("bin"));
    let on_path = program::find(PROGRAMS[0]).and_then(|hub| Some(hub.parent()?.to_owned()));
    let mut dirs = [packaged, built, on_path].into_iter().flatten();
    dirs.find(|dir| PROGRAMS.iter().all(|name| program::is_executable(&dir.join(name))))
}

/// Like [`find`], with an error that says what to do.
pub fn require() -> Result<PathBuf> {
    find().context("servicemanager (rsb_hub) is missing: run `amsd setup`")
}

/// Builds the hub, if it is missing.
pub fn set_up() -> Result<()> {
    if find().is_some() {
        return Ok(());
    }
    let cargo = program::find("cargo").with_context(|| {
        format!("servicemanager is built with cargo, which is missing: install Rust (https://rustup.rs), or put rsb_hub and rsb_service of {CRATE} {VERSION} on the PATH")
    })?;
    make_once(&cached()?, |root| {
        eprintln!(
            "amsd: building servicemanager ({CRATE} {VERSION}), once; this takes a few minutes"
        );
        let mut install = std::process::Command::new(cargo);
        install.args(["install", "--quiet", "--locked", CRATE, "--version", VERSION]);
        install.args(PROGRAMS.iter().flat_map(|name| ["--bin", name]));
        // Most of its crates serve only to read options, and are not worth the wait to optimise.
        for (package, level) in [("'*'", 0), ("rsbinder", 3), ("rustix", 3)] {
            install.arg(format!("--config=profile.release.package.{package}.opt-level={level}"));
        }
        install.arg("--config=profile.release.strip=true");
        // Cargo would otherwise advise putting the folder on the PATH.
        let mut path = std::env::var_os("PATH").unwrap_or_default();
        path.extend([":".as_ref(), root.join("bin").as_os_str()]);
        program::run(install.arg("--root").arg(root).env("PATH", path).current_dir(root))
    })
}
