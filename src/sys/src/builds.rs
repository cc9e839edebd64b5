//! Which build of amsd a system runs after `amsd upgrade`, and how a process changes to it.
//!
//! Each build that takes part in an upgrade is copied to `builds/ID/amsd` in the state directory.
//! A link in the run directory names the one in force. Without it, that is the one that booted.

use std::fs;
use std::io;
use std::os::unix::fs::symlink;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use nix::unistd::{alarm, getpid};

use crate::{elf, AtPath, RECOVERY_DIR};

/// The folder of the copies, in the state directory.
pub const DIR: &str = "builds";
/// Every release has this text, which tells amsd from other programs without running them.
const MARK: &str = "Usage: amsd server";

/// This program's build id, in hexadecimal.
pub fn own_id() -> io::Result<String> {
    match crate::own_build_id() {
        Some(id) => Ok(hex(&id)),
        None => Err(io::Error::other("amsd was linked without a build id")),
    }
}

/// The build id of the program in `file`, in hexadecimal.
pub fn id_of(file: &Path) -> io::Result<String> {
    Ok(hex(&elf::build_id_of(file)?))
}

/// The content of `file`, if that is an amsd binary of any release.
pub fn read_amsd(file: &Path) -> io::Result<Vec<u8>> {
    let program = fs::read(file).at(file)?;
    if !elf::contains(&program, MARK) {
        return Err(io::Error::other("it is not an amsd binary")).at(file);
    }
    Ok(program)
}

/// The copy that the system in `run_dir` runs. `None` if no upgrade was tried since the boot.
pub fn current(run_dir: &Path) -> Option<PathBuf> {
    fs::read_link(link(run_dir)).ok()
}

/// Makes `copy` the build that the system's processes are started from.
pub fn set_current(run_dir: &Path, copy: &Path) -> io::Result<()> {
    replace_link(&link(run_dir), copy)
}

/// Points `link` at `target`, so that there is no moment without the link.
pub fn replace_link(link: &Path, target: &Path) -> io::Result<()> {
    let draft = link.with_extension("new");
    let _ = fs::remove_file(&draft);
    symlink(target, &draft).and_then(|()| fs::rename(&draft, link)).at(link)
}

/// Replaces this process with `amsd DAEMON` of the current build, unless it is of that build.
///
/// A supervisor starts its daemons from the file that it knows, so each calls this first.
pub fn follow(daemon: &str) -> io::Result<()> {
    let Some(copy) = current(&crate::run_dir()) else { return Ok(()) };
    if id_of(&copy)? == own_id()? {
        return Ok(());
    }
    Err(Command::new(&copy).arg(daemon).exec()).at(&copy)
}

/// Replaces this process with `command`. SIGALRM ends that after `timeout`, unless it has called
/// [`cancel_timeout`]. Returns only if the command cannot be run.
pub fn exec_with_timeout(command: &mut Command, timeout: Duration) -> io::Error {
    // A Binder thread has its caller's priority, and the new program would keep that for good.
    // SAFETY: both calls take only integers.
    unsafe {
        let of_main_thread = libc::getpriority(libc::PRIO_PROCESS, getpid().as_raw() as _);
        libc::setpriority(libc::PRIO_PROCESS, 0, of_main_thread);
    }
    alarm::set(timeout.as_millis().div_ceil(1000).clamp(1, i32::MAX as u128) as u32);
    let error = command.exec();
    cancel_timeout();
    error
}

/// Cancels the timeout of [`exec_with_timeout`].
pub fn cancel_timeout() {
    alarm::cancel();
}

fn link(run_dir: &Path) -> PathBuf {
    run_dir.join(RECOVERY_DIR).join("build")
}

fn hex(bytes: &[u8]) -> String {
    Vec::from_iter(bytes.iter().map(|byte| format!("{byte:02x}"))).concat()
}
