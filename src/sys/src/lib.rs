//! The system layer: safe wrappers over what the kernel offers.
//!
//! This is the only crate with `unsafe`. Errors are [`std::io::Error`]s that name the file.

#![allow(unsafe_code)]

pub mod binder;
mod build_id;
pub mod builds;
pub mod cgroup;
pub mod clock;
pub mod crash_handler;
mod deadline;
pub mod durable;
mod elf;
mod env;
mod fd;
pub mod interrupt;
pub mod library;
pub mod log;
pub mod notify;
pub mod pid_file;
mod pidfd;
mod prefault;
pub mod process;
pub mod procfs;
pub mod psi;
pub mod ptrace;
mod random;
mod regex;
pub mod seccomp;
mod shared_map;
pub mod terminal;
mod tuned;
pub mod unwind;

use std::io;
use std::path::Path;

pub use build_id::own_build_id;
pub use deadline::DeadlineWriter;
pub use env::{
    has_had_server, load_config, load_config_from, run_dir, LaunchEnv, CONFIG_FILE, RECOVERY_DIR,
    RUN_DIR_VARIABLE,
};
pub use fd::{close_inherited, receive_fd, receive_with_fd, send_fd, take_fd};
pub use pidfd::PidFd;
pub use prefault::Prefault;
pub use random::{random_bytes, random_u64};
pub use regex::Regex;
pub use shared_map::SharedMap;
pub use tuned::{publish_tuned_config, remove_tuned_config, tuned_config, TUNED_CONFIG_FILE};

/// Puts the name of the file into an error, and keeps its kind.
pub trait AtPath<T> {
    /// The same result, whose error starts with `path`.
    fn at(self, path: impl AsRef<Path>) -> io::Result<T>;
}

impl<T, E: Into<io::Error>> AtPath<T> for Result<T, E> {
    fn at(self, path: impl AsRef<Path>) -> io::Result<T> {
        self.map_err(|error| {
            let error = error.into();
            io::Error::new(error.kind(), format!("{}: {error}", path.as_ref().display()))
        })
    }
}
