//! `getprop`, with the properties that tools read through adb.

use std::process::ExitCode;

use clap::Parser;

use super::SERIAL;
use crate::commands::run_with_status;

/// What tools ask of a device. The version is that of the Android whose rules amsd follows.
const PROPERTIES: &[(&str, &str)] = &[
    ("persist.sys.locale", "en-US"),
    ("ro.build.type", "userdebug"),
    ("ro.build.version.codename", "REL"),
    ("ro.build.version.incremental", env!("CARGO_PKG_VERSION")),
    ("ro.build.version.preview_sdk", "0"),
    ("ro.build.version.release", "14"),
    ("ro.build.version.sdk", "34"),
    ("ro.debuggable", "1"),
    ("ro.product.brand", "amsd"),
    ("ro.product.cpu.abi", ABI),
    ("ro.product.cpu.abilist", ABI),
    ("ro.product.device", "amsd"),
    ("ro.product.locale", "en-US"),
    ("ro.product.manufacturer", "amsd"),
    ("ro.product.model", "amsd"),
    ("ro.product.name", "amsd"),
    ("ro.serialno", SERIAL),
];
const ABI: &str = if cfg!(target_arch = "aarch64") { "arm64-v8a" } else { std::env::consts::ARCH };

/// Print a system property, or all of them
#[derive(Parser)]
#[command(after_help = "Example:\n  getprop ro.build.version.sdk")]
struct GetProp {
    /// The property
    name: Option<String>,
    /// What to print if it is not set
    default: Option<String>,
}

/// `getprop`.
pub fn main(words: Vec<String>) -> ExitCode {
    run_with_status(1, "getprop", words, |GetProp { name, default }| {
        let mut properties = PROPERTIES.to_vec();
        if crate::local::is_booted() {
            properties.push(("sys.boot_completed", "1"));
        }
        if let Some(name) = name {
            let value = properties.iter().find(|(key, _)| *key == name).map(|(_, value)| *value);
            println!("{}", value.or(default.as_deref()).unwrap_or_default());
        } else {
            for (name, value) in properties {
                println!("[{name}]: [{value}]");
            }
        }
        Ok(0)
    })
}
