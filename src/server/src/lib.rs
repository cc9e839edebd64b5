//! The system server: it puts the core behind Binder, and carries out what the core decides.
//!
//! A Binder thread takes the one lock, runs a step of the core, journals it, carries out its
//! effects and replies. Nothing waits while the lock is held. The main thread does the same for
//! what no caller brings: deadlines, deaths and the zygote's reports.
//!
//! Each module uses only those below it:
//!
//! | module | job |
//! |---|---|
//! | `boot` | starts everything, afresh or from the state of a server that died |
//! | `upgrade` | makes an upgrade final, or undoes one that failed |
//! | `event_loop`, `storage_writer` | the main thread, and the thread that writes files |
//! | `services` | the Binder services |
//! | `system` | what the threads share, and the lock around the state |
//! | `state` | runs a step of the core, and hands each effect to a part |
//! | `parts` | delivery, the kernel, the journal, storage and so on; none knows the state |

mod boot;
mod event_loop;
mod parts;
mod services;
mod state;
mod storage_writer;
mod system;
mod upgrade;

use std::path::Path;
use std::process::ExitCode;

pub use crate::boot::SystemProcess;
use crate::parts::log_tags::TAG;
use crate::parts::upgrade::{TAKE_OPTION, TRY_OPTION};

/// What [`answer_calls`] expands to. It is public so that doctests can show what does not compile.
#[doc(hidden)]
pub mod macro_support {
    pub use crate::parts::recovery::{Input, Output};
    pub use crate::system::System;
}

/// `amsd server`. Returns only if the server cannot start. `tools` are the names that are linked to
/// this binary.
pub fn main(args: Vec<String>, system_process: SystemProcess, tools: &[&str]) -> ExitCode {
    let words: Vec<&str> = args.iter().map(String::as_str).collect();
    let handover = match words[..] {
        [] => None,
        [TAKE_OPTION, file] => Some(Path::new(file)),
        [TRY_OPTION, file] => {
            let Err(error) = boot::try_handover(Path::new(file)) else { return ExitCode::SUCCESS };
            eprintln!("{error:#}");
            return ExitCode::FAILURE;
        }
        [word, ..] => {
            let help = word == "--help" || word == "-h";
            println!(
                "Runs the system server, as `amsd init` and systemd do. It takes over from one that died.\n\n\
                 Usage: amsd server\n\nExample:\n  amsd prepare && amsd server"
            );
            return ExitCode::from(if help { 0 } else { 2 });
        }
    };
    amsd_sys::log::init(log::LevelFilter::Info);
    let Err(error) = boot::run(system_process, tools, handover);
    log::error!(target: TAG, "The server cannot run: {error:#}");
    eprintln!("amsd server: {error:#}");
    ExitCode::FAILURE
}
