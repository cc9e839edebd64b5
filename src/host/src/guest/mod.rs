//! A QEMU guest with the Binder driver and no network.
//!
//! `amsd start` leaves two processes on the host: the relay of the shell, and its child QEMU. The
//! relay ends when QEMU does; without the relay, the guest shuts itself down.

mod archive;
mod boot;
mod image;
mod instance;
pub mod qemu;
pub mod shell;

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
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
pub use self::boot::boot;
pub use self::image::Extra;
pub use self::instance::{Instance, HOME_VARIABLE};
use self::shell::Request;
use crate::program;
use crate::setup::kernel::Kernel;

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

/// Runs `command` in the guest with `input`. Its standard error goes to ours.
pub fn run(
    instance: &Instance,
    command: &str,
    input: impl Read + Send + 'static,
    output: &mut dyn Write,
    timeout: Duration,
) -> Result<u8> {
    let socket = instance.connect()?.context("the guest has gone away")?;
    socket.set_read_timeout(Some(timeout))?;
    let request = Request { command: Some(command.to_owned()), ..Request::default() };
    Ok(shell::client::run(socket, &request, input, output, &mut io::stderr())?)
}

/// Copies the host's files to their paths below a temporary folder of the guest, and calls `action`
/// with that folder.
pub fn with_copies<T>(
    instance: &Instance,
    copies: &[(PathBuf, PathBuf)],
    action: impl FnOnce(&Path) -> Result<T>,
) -> Result<T> {
    let dir = format!("/tmp/pushed-{:016x}", amsd_sys::random_u64());
    let outcome = push(instance, copies, &dir).and_then(|()| action(Path::new(&dir)));
    run(instance, &format!("rm -rf {dir}"), io::empty(), &mut io::sink(), COMMAND_TIMEOUT)?;
    outcome
}

/// Copies the host's files or folders to their paths below `dir` in the guest, as a stream.
fn push(instance: &Instance, copies: &[(PathBuf, PathBuf)], dir: &str) -> Result<()> {
    let dir = program::quote(dir);
    let unpack = format!("mkdir -p {dir} && cd {dir} && cpio -idu 2>&1");
    let ((reader, writer), mut output) = (io::pipe()?, Vec::new());
    let (packed, status) = thread::scope(|scope| {
        let packer = scope.spawn(|| {
            let mut archive = Archive::new(BufWriter::new(writer));
            for (source, path) in copies {
                archive.copy(source, path)?;
            }
            archive.finish().map(drop)
        });
        let status = run(instance, &unpack, reader, &mut output, COMMAND_TIMEOUT);
        (packer.join().expect("packing does not panic"), status)
    });
    match packed {
        // The guest has stopped reading, and says why.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {}
        packed => packed?,
    }
    let sources: Vec<_> = copies.iter().map(|(source, _)| source.to_string_lossy()).collect();
    let cause = String::from_utf8_lossy(&output);
    ensure!(
        status? == 0,
        "cannot copy {} into the guest's memory, whose size `amsd start --memory` sets: {}",
        sources.join(" and "),
        cause.lines().next().unwrap_or_default()
    );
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
        let _ = run(instance, "kill $PPID", io::empty(), &mut io::sink(), SHUTDOWN_TIMEOUT);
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
