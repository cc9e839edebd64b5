//! The system server: it puts the core behind Binder, and carries out what the core decides.
//!
//! A Binder thread takes the one lock, runs a step of the core, journals it, carries out its
//! effects and replies. Nothing waits while the lock is held. The main thread does the same for
//! what no caller brings: deadlines, deaths and the zygote's reports.

mod attach;
mod boot;
mod calls;
mod delivery;
mod dump;
mod effects;
mod event_loop;
mod heap;
mod hub_watch;
mod inputs;
mod kernel;
mod observers;
mod open_file;
mod packages;
mod recovery;
mod registry;
mod service_dumps;
mod state;
mod stats;
mod storage;
mod system;
mod watchdog;
mod window;

use std::path::PathBuf;
use std::process::ExitCode;

use amsd_ipc::ActivityManagerProxy;

/// The log tag of the server.
const TAG: &str = "ActivityManager";

/// Runs the components of the `system` process, given its way into the server, its start sequence
/// number and its folder.
pub type SystemProcess = fn(ActivityManagerProxy, u64, PathBuf);

/// `amsd server`. Returns only if the server cannot start.
pub fn main(args: Vec<String>, system_process: SystemProcess) -> ExitCode {
    if let Some(word) = args.first() {
        let help = word == "--help" || word == "-h";
        println!(
            "Runs the system server, as `amsd init` and systemd do. It takes over from one that died.\n\n\
             Usage: amsd server\n\nExample:\n  amsd prepare && amsd server"
        );
        return ExitCode::from(if help { 0 } else { 2 });
    }
    amsd_sys::log::init(log::LevelFilter::Info);
    let Err(error) = boot::run(system_process);
    log::error!(target: TAG, "The server cannot run: {error:#}");
    eprintln!("amsd server: {error:#}");
    ExitCode::FAILURE
}
