//! Boots a guest, and explains a boot that fails.

use std::fs::{self, File};
use std::io;
use std::os::fd::OwnedFd;
use std::path::PathBuf;
use std::process::{Child, Command};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use amsd_sys::{interrupt, AtPath};
use anyhow::{anyhow, ensure, Context, Error, Result};
use nix::sys::signal::{killpg, Signal};
use nix::unistd::Pid;

use super::instance::private_file;
use super::{image, qemu, run, stop, Instance, Machine, COMMAND_TIMEOUT, HOME_VARIABLE};
use crate::program;

/// The disk is sparse: it takes only the room that is used.
const DISK_BYTES: u64 = 8 << 30;
/// What the guest's first process prints if it cannot mount the disk.
const DISK_DAMAGED: &str = "amsd: the disk does not mount";
/// How often a boot looks for Ctrl-C.
const INTERRUPT_POLL: Duration = Duration::from_millis(50);

/// Boots `machine`, runs `command` in it, and returns that command's exit status. After a failure or
/// an interruption, no guest is left.
pub fn boot(instance: &Instance, machine: &Machine, command: &'static str) -> Result<u8> {
    instance.create()?;
    // A guest that was just killed takes a moment to release the lock.
    let lock = instance.lock(Duration::from_secs(5))?;
    instance.clean();
    let (mut relay, image_mb) =
        spawn_relay(instance, machine, &lock).inspect_err(|_| instance.clean())?;
    drop(lock);

    let error = match run_interruptibly(instance, command) {
        Ok(status) => {
            fs::remove_file(instance.image())?;
            return Ok(status);
        }
        Err(error) => error,
    };
    // A guest that is still booting cannot be asked to shut down. The disk survives a kill.
    relay.kill()?;
    let _ = killpg(Pid::from_raw(relay.id() as i32), Signal::SIGKILL);
    relay.wait()?;
    stop(instance)?;
    interrupt::check()?;
    Err(explain(error, instance, machine, image_mb))
}

/// Returns the relay, which starts QEMU, and the size of the root file system in megabytes.
fn spawn_relay(instance: &Instance, machine: &Machine, lock: &File) -> Result<(Child, u32)> {
    let qemu = program::command(qemu::QEMU)?;
    image::write(machine, private_file(&instance.image())?)?;
    let image_mb = fs::metadata(instance.image())?.len().div_ceil(1 << 20) as u32;
    ensure!(machine.memory_mb > 2 * image_mb, too_little_memory(machine, image_mb));
    let disk = disk(instance, machine)?;
    private_file(&instance.console())?;
    interrupt::check()?;

    let mut relay = Command::new(program::amsd()?);
    relay.arg("guest-relay").arg(qemu.get_program());
    relay.args(qemu::arguments(machine, instance, disk.as_deref()));
    relay.env(HOME_VARIABLE, instance.dir()).current_dir("/");
    relay.stdin(OwnedFd::from(instance.listen()?)).stdout(lock.try_clone()?);
    relay.stderr(private_file(&instance.qemu_log())?);
    Ok((relay.spawn().context("cannot start the relay")?, image_mb))
}

fn run_interruptibly(instance: &Instance, command: &'static str) -> Result<u8> {
    let ((sender, outcome), instance) = (mpsc::channel(), instance.clone());
    thread::spawn(move || {
        sender.send(run(&instance, command, io::empty(), &mut io::stderr(), COMMAND_TIMEOUT))
    });
    loop {
        let received = outcome.recv_timeout(INTERRUPT_POLL);
        interrupt::check()?;
        match received {
            Err(RecvTimeoutError::Timeout) => {}
            received => return received?,
        }
    }
}

fn explain(error: Error, instance: &Instance, machine: &Machine, image_mb: u32) -> Error {
    let console = program::tail(&instance.console());
    if console.contains(DISK_DAMAGED) {
        let disk = program::quote(&instance.disk(machine.fresh).to_string_lossy());
        return anyhow!(
            "the guest's disk is damaged, and does not mount. Try to repair it with `truncate -s \
             '>{DISK_BYTES}' {disk} && e2fsck -fy {disk}`, or start with no apps and no data \
             after `rm {disk}`{console}"
        );
    }
    if machine.memory_mb < enough_memory_mb(image_mb) {
        let (cause, log) = (too_little_memory(machine, image_mb), instance.console());
        return anyhow!("{cause}; the kernel's messages are in {}", log.display());
    }
    let qemu = program::tail(&instance.qemu_log());
    anyhow!("the guest did not boot: {error}{qemu}{console}")
}

/// Beside the kernel, the memory holds the packed files, and they unpack into half of the rest.
fn enough_memory_mb(image_mb: u32) -> u32 {
    128 + 3 * image_mb
}

fn too_little_memory(machine: &Machine, image_mb: u32) -> String {
    format!(
        "{} MB of memory is too little for a guest with {image_mb} MB of files: use --memory {} or more",
        machine.memory_mb,
        enough_memory_mb(image_mb)
    )
}

/// The guest's disk, made if need be.
fn disk(instance: &Instance, machine: &Machine) -> Result<Option<PathBuf>> {
    // Waiting for a disk would make the instruction clock jump, so there the state is in memory.
    if machine.fresh && machine.instruction_clock {
        return Ok(None);
    }
    let disk = instance.disk(machine.fresh);
    if !disk.exists() {
        let unfinished = instance.unfinished_disk();
        private_file(&unfinished)?.set_len(DISK_BYTES).at(&unfinished)?;
        let options = "root_owner=0:0,nodiscard,lazy_itable_init=0,lazy_journal_init=1";
        let mut mke2fs = program::command("mke2fs")?;
        program::output(
            mke2fs.args(["-q", "-t", "ext4", "-N", "65536", "-E", options]).arg(&unfinished),
        )?;
        fs::rename(&unfinished, &disk).at(&disk)?;
    }
    Ok(Some(disk))
}
