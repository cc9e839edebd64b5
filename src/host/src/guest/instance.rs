//! The folder that holds one guest's disk, socket and logs.

use std::env;
use std::fs::{self, DirBuilder, File};
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{self, Path, PathBuf};
use std::thread;
use std::time::{Duration, Instant};

use amsd_sys::AtPath;
use anyhow::{ensure, Context, Result};
use nix::unistd::geteuid;

use crate::setup::user_dir;

/// The variable that names the folder.
pub const HOME_VARIABLE: &str = "AMSD_HOME";
const SOCKET: &str = "shell.sock";

/// One guest, running or not.
#[derive(Clone, Debug)]
pub struct Instance {
    dir: PathBuf,
}

impl Instance {
    /// Whether the user has named a guest, and so cannot mean the system on this kernel.
    pub fn is_named() -> bool {
        env::var_os(HOME_VARIABLE).is_some_and(|dir| !dir.is_empty())
    }

    /// The guest that the environment names, or the user's default one.
    pub fn current() -> Result<Self> {
        let dir = match env::var_os(HOME_VARIABLE) {
            Some(dir) if !dir.is_empty() => path::absolute(dir)?,
            _ => user_dir("XDG_STATE_HOME", ".local/state")?,
        };
        Ok(Self { dir })
    }

    pub fn dir(&self) -> &Path {
        &self.dir
    }

    /// The disk that outlives the guest, or the one that does not.
    pub fn disk(&self, fresh: bool) -> PathBuf {
        self.dir.join(if fresh { "fresh.img" } else { "state.img" })
    }

    /// Where a disk is made, before it gets its name.
    pub fn unfinished_disk(&self) -> PathBuf {
        self.dir.join("disk.new")
    }

    /// The root file system.
    pub fn image(&self) -> PathBuf {
        self.dir.join("initramfs.cpio")
    }

    /// What the guest's kernel printed.
    pub fn console(&self) -> PathBuf {
        self.dir.join("console.log")
    }

    /// What QEMU printed.
    pub fn qemu_log(&self) -> PathBuf {
        self.dir.join("qemu.log")
    }

    /// The file with QEMU's pid.
    pub fn pid_file(&self) -> PathBuf {
        self.dir.join("qemu.pid")
    }

    /// Makes the folder, and checks that nobody else can put a socket or a link into it.
    pub fn create(&self) -> Result<()> {
        DirBuilder::new().recursive(true).mode(0o700).create(&self.dir).at(&self.dir)?;
        self.open_dir()?;
        Ok(())
    }

    fn open_dir(&self) -> Result<File> {
        let dir = File::open(&self.dir).at(&self.dir)?;
        let (meta, name) = (dir.metadata()?, self.dir.display());
        ensure!(meta.uid() == geteuid().as_raw(), "the guest in {name} belongs to another user");
        ensure!(
            meta.mode() & 0o002 == 0,
            "others may write to {name}: choose another {HOME_VARIABLE}"
        );
        Ok(dir)
    }

    /// Takes the lock that a guest's processes inherit, and so hold for as long as any lives.
    pub fn lock(&self, timeout: Duration) -> Result<File> {
        let (lock, started) = (private_file(&self.dir.join("lock"))?, Instant::now());
        while lock.try_lock().is_err() {
            let name = self.dir.display();
            ensure!(started.elapsed() < timeout, "the guest in {name} is starting or stopping");
            thread::sleep(Duration::from_millis(10));
        }
        Ok(lock)
    }

    /// Makes the socket of the guest's shell.
    pub fn listen(&self) -> Result<UnixListener> {
        let listener =
            self.at_socket(|path| UnixListener::bind(path))?.at(self.dir.join(SOCKET))?;
        fs::set_permissions(self.dir.join(SOCKET), fs::Permissions::from_mode(0o600))?;
        Ok(listener)
    }

    /// A connection to the guest's shell, if the guest is running.
    pub fn connect(&self) -> Result<Option<UnixStream>> {
        if !self.dir.exists() {
            return Ok(None);
        }
        match self.at_socket(|path| UnixStream::connect(path))? {
            Err(e) if matches!(e.kind(), ErrorKind::NotFound | ErrorKind::ConnectionRefused) => {
                Ok(None)
            }
            other => other.map(Some).context("cannot reach the guest's shell"),
        }
    }

    /// A socket's path may have only 108 bytes, so it goes through a descriptor of the folder.
    fn at_socket<T>(&self, action: impl FnOnce(&str) -> T) -> Result<T> {
        let dir = self.open_dir()?;
        Ok(action(&format!("/proc/self/fd/{}/{SOCKET}", dir.as_raw_fd())))
    }

    /// Removes what only a running guest needs. The caller holds the lock.
    pub fn clean(&self) {
        let (socket, disks) = (self.dir.join(SOCKET), [self.disk(true), self.unfinished_disk()]);
        for file in [socket, self.pid_file(), self.image()].into_iter().chain(disks) {
            let _ = fs::remove_file(file);
        }
    }
}

/// Makes or empties a file that only its owner may read.
pub fn private_file(path: &Path) -> io::Result<File> {
    File::options().write(true).create(true).truncate(true).mode(0o600).open(path).at(path)
}
