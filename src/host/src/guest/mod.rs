//! A QEMU guest with the Binder driver and no network.
//!
//! `amsd start` leaves two processes on the host: the relay of the shell, and its child QEMU. The
//! relay ends when QEMU does; without the relay, the guest shuts itself down.

mod archive;
mod image;
mod instance;
pub mod qemu;
pub mod shell;

use std::fs::{self, File};
use std::io::{self, Cursor, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::thread;
use std::time::Duration;

use amsd_sys::{AtPath, PidFd};
use anyhow::{bail, ensure, Context, Result};
use nix::poll::{poll, PollFd, PollFlags, PollTimeout};
use nix::sys::signal::Signal;

use self::archive::Archive;
pub use self::image::Extra;
use self::instance::private_file;
pub use self::instance::{Instance, HOME_VARIABLE};
use self::shell::Request;
use crate::program;
use crate::setup::kernel::Kernel;

/// The disk is sparse: it takes only the room that is used.
const DISK_BYTES: u64 = 8 << 30;
/// Long enough for an emulated guest on an overloaded host.
const COMMAND_TIMEOUT: Duration = Duration::from_secs(300);
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(30);

/// What to boot.
pub struct Machine {
    pub kernel: Kernel,
    pub memory_mb: u32,
    pub cpus: u32,
    /// The guest's clock counts instructions.
    pub instruction_clock: bool,
    /// The state is thrown away afterwards.
    pub fresh: bool,
    /// Absolute, and each after any that contains it.
    pub shares: Vec<PathBuf>,
    pub extras: Vec<Extra>,
    /// The guest's configuration file.
    pub config: String,
}

impl Machine {
    fn tagged_shares(&self) -> impl Iterator<Item = (String, &PathBuf)> {
        self.shares.iter().enumerate().map(|(index, dir)| (format!("share{index:03}"), dir))
    }
}

/// Boots `machine` and runs `command` in it. If that fails, the guest is stopped again.
pub fn boot(instance: &Instance, machine: &Machine, command: &str) -> Result<()> {
    let qemu = program::command(qemu::QEMU)?;
    instance.create()?;
    // A guest that was just killed takes a moment to release the lock.
    let lock = instance.lock(Duration::from_secs(5))?;
    instance.clean();
    let disk = disk(instance, machine)?;
    image::write(machine, private_file(&instance.image())?).inspect_err(|_| instance.clean())?;
    private_file(&instance.console())?;

    let mut relay = Command::new(program::amsd()?);
    relay.arg("guest-relay").arg(qemu.get_program());
    relay.args(qemu::arguments(machine, instance, disk.as_deref()));
    relay.env(HOME_VARIABLE, instance.dir()).current_dir("/");
    relay.stdin(OwnedFd::from(instance.listen()?)).stdout(lock);
    relay.stderr(private_file(&instance.qemu_log())?).spawn().context("cannot start the relay")?;
    drop(relay);

    let outcome = run(instance, command, Vec::new(), &mut io::stderr(), COMMAND_TIMEOUT);
    if matches!(outcome, Ok(0)) {
        return Ok(fs::remove_file(instance.image())?);
    }
    stop(instance)?;
    let (qemu, console) = (program::tail(&instance.qemu_log()), program::tail(&instance.console()));
    match outcome {
        Err(error) => bail!("the guest did not boot: {error}{qemu}{console}"),
        Ok(_) => bail!("the system did not start in the guest{console}"),
    }
}

/// The guest's disk, made if need be.
fn disk(instance: &Instance, machine: &Machine) -> Result<Option<PathBuf>> {
    // Waiting for a disk would make the instruction clock jump, so there the state is in memory.
    if machine.fresh && machine.instruction_clock {
        return Ok(None);
    }
    let disk = instance.disk(machine.fresh);
    if !disk.exists() {
        let unfinished = disk.with_extension("new");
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

/// Runs `command` in the guest with `input`. Its standard error goes to ours.
pub fn run(
    instance: &Instance,
    command: &str,
    input: Vec<u8>,
    output: &mut dyn Write,
    timeout: Duration,
) -> Result<u8> {
    let socket = instance.connect()?.context("the guest has gone away")?;
    socket.set_read_timeout(Some(timeout))?;
    let request = Request { command: Some(command.to_owned()), ..Request::default() };
    Ok(shell::client::run(socket, &request, Cursor::new(input), output, &mut io::stderr())?)
}

/// Copies the host's file or folder `source` to `path` in the guest.
pub fn push(instance: &Instance, source: &Path, path: &Path) -> Result<()> {
    let mut archive = Archive::new(Vec::new());
    archive.copy(source, path.file_name().context("the destination has no name")?)?;
    let dir = program::quote(&path.parent().unwrap_or(path).to_string_lossy());
    let unpack = format!("mkdir -p {dir} && cd {dir} && cpio -idu >/dev/null 2>&1");
    let status = run(instance, &unpack, archive.finish()?, &mut io::sink(), COMMAND_TIMEOUT)?;
    ensure!(status == 0, "cannot copy {} to {} in the guest", source.display(), path.display());
    Ok(())
}

/// QEMU's pid.
pub fn pid(instance: &Instance) -> Option<i32> {
    fs::read_to_string(instance.pid_file()).ok()?.trim().parse().ok()
}

/// Shuts the guest down, by force if need be, and waits until its processes are gone.
pub fn stop(instance: &Instance) -> Result<()> {
    // The pid is trusted only if the relay, QEMU's parent, still answers afterwards.
    let qemu = pid(instance).and_then(|pid| PidFd::open(pid).ok());
    if let (Some(qemu), Some(_)) = (qemu, instance.connect()?) {
        let _ = run(instance, "kill $PPID", Vec::new(), &mut io::sink(), SHUTDOWN_TIMEOUT);
        if !qemu.exits_within(SHUTDOWN_TIMEOUT) {
            eprintln!("amsd: the guest does not shut down, and is cut off");
            qemu.signal(Signal::SIGKILL)?;
        }
    }
    let _lock = instance.lock(SHUTDOWN_TIMEOUT)?;
    instance.clean();
    Ok(())
}

/// Runs QEMU and relays its shell. Standard input is the listening socket; output holds the lock.
pub fn relay(qemu: &str, arguments: &[String]) -> Result<()> {
    nix::unistd::setsid()?;
    let instance = Instance::current()?;
    let listener = io::stdin().as_fd().try_clone_to_owned()?.into();
    let (port, guest_end) = UnixStream::pair()?;
    let mut child = Command::new(qemu)
        .args(arguments)
        .stdin(OwnedFd::from(guest_end))
        .stdout(Stdio::inherit())
        .spawn()
        .at(qemu)?;
    let served = fs::write(instance.pid_file(), child.id().to_string())
        .and_then(|()| shell::relay::serve(listener, port));
    // The port closes as QEMU exits. If it broke some other way, the guest is of no more use.
    child.kill()?;
    child.wait()?;
    instance.clean();
    Ok(served?)
}

/// Serves the shell inside the guest, until the host hangs up.
pub fn agent() -> Result<()> {
    ensure!(Path::new("/sys/class/virtio-ports").exists(), "this command runs only inside a guest");
    // The port appears shortly after its driver is loaded.
    for _ in 0..3000 {
        if let Some(port) = connected_port() {
            return Ok(shell::agent::serve(port)?);
        }
        thread::sleep(Duration::from_millis(10));
    }
    bail!("there is no serial port to the host")
}

fn connected_port() -> Option<File> {
    let name = fs::read_dir("/sys/class/virtio-ports").ok()?.next()?.ok()?.file_name();
    let port = File::options().read(true).write(true).open(Path::new("/dev").join(name)).ok()?;
    let mut fds = [PollFd::new(port.as_fd(), PollFlags::POLLOUT)];
    // Closing the port would discard what the host has sent, so it stays open while we wait.
    while poll(&mut fds, PollTimeout::NONE).is_ok()
        && fds[0].revents()?.contains(PollFlags::POLLHUP)
    {
        thread::sleep(Duration::from_millis(10));
    }
    Some(port)
}
