//! The Binder driver's controls that need no Binder library: binderfs, and freezing a process.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::path::Path;

use amsd_model::config::Config;
use nix::errno::Errno;
use nix::mount::{mount, MsFlags};

use crate::{procfs, AtPath};

/// Where binderfs is mounted, on Android and wherever rsbinder's tools are used.
pub const BINDERFS: &str = "/dev/binderfs";

/// The id of `binder_group`, which is a name or a number, or `None` if it is not set.
pub fn group(config: &Config) -> io::Result<Option<u32>> {
    let name = &config.binder_group;
    if name.is_empty() {
        return Ok(None);
    }
    let fault = match name.parse().ok().or_else(|| procfs::group_id(name)) {
        None => "there is no such group",
        Some(0) => "every app would be in root's group",
        id if id == procfs::group_id(&config.shell_group) => "every app would be in shell_group",
        id => return Ok(id),
    };
    Err(io::Error::other(format!("binder_group cannot be {name:?}: {fault}")))
}

/// From the kernel's `linux/android/binder.h` and `binderfs.h`.
mod uapi {
    #[repr(C)]
    pub struct Device {
        pub name: [u8; 256],
        pub major: u32,
        pub minor: u32,
    }

    #[repr(C)]
    pub struct FreezeInfo {
        pub pid: u32,
        pub enable: u32,
        pub timeout_ms: u32,
    }

    #[repr(C)]
    pub struct FrozenStatus {
        pub pid: u32,
        pub sync_recv: u32,
        pub async_recv: u32,
    }

    #[repr(C)]
    pub struct WriteRead {
        /// Of each: its size, how much has been consumed, and its address.
        pub write: [u64; 3],
        pub read: [u64; 3],
    }

    /// In 32-bit words, a command and the 64 bytes of a transaction.
    pub const TRANSACTION_WORDS: usize = 17;
    pub const BC_TRANSACTION: u32 = nix::request_code_write!(b'c', 0, 64) as u32;
    pub const BR_DEAD_REPLY: u32 = nix::request_code_none!(b'r', 5) as u32;
    pub const PING: u32 = u32::from_be_bytes(*b"_PNG");
    pub const ONE_WAY: u32 = 1;

    nix::ioctl_readwrite!(write_read, b'b', 1, WriteRead);
    nix::ioctl_readwrite!(add_device, b'b', 1, Device);
    nix::ioctl_readwrite!(version, b'b', 9, i32);
    nix::ioctl_write_ptr!(freeze, b'b', 14, FreezeInfo);
    nix::ioctl_readwrite!(frozen_status, b'b', 15, FrozenStatus);
}

/// The numbers of the two ioctls that act on another process.
pub(crate) const FREEZE_REQUESTS: [u32; 2] = [
    nix::request_code_write!(b'b', 14, size_of::<uapi::FreezeInfo>()) as u32,
    nix::request_code_readwrite!(b'b', 15, size_of::<uapi::FrozenStatus>()) as u32,
];

/// Whether the running kernel has binderfs.
pub fn has_binderfs() -> bool {
    let listed = std::fs::read_to_string("/proc/filesystems").unwrap_or_default();
    listed.split_whitespace().any(|name| name == "binder")
}

/// Whether binderfs is mounted on `dir`.
pub fn is_binderfs(dir: &Path) -> bool {
    dir.join("binder-control").exists()
}

/// Mounts a new binderfs on `dir`.
pub fn mount_binderfs(dir: &Path) -> io::Result<()> {
    let flags = MsFlags::MS_NOSUID | MsFlags::MS_NOEXEC;
    mount(Some("binder"), dir, Some("binder"), flags, None::<&str>).at(dir)
}

/// Makes the device `name` in the binderfs at `dir`.
pub fn add_device(dir: &Path, name: &str) -> io::Result<()> {
    let mut device = uapi::Device { name: [0; 256], major: 0, minor: 0 };
    let field = device.name[..255].get_mut(..name.len());
    field.ok_or(Errno::ENAMETOOLONG).at(name)?.copy_from_slice(name.as_bytes());
    let path = dir.join("binder-control");
    let control = File::open(&path).at(&path)?;
    // SAFETY: `device` has the layout that this request reads and writes.
    unsafe { uapi::add_device(control.as_raw_fd(), &mut device) }.at(dir.join(name))?;
    Ok(())
}

/// An open Binder device that is never mapped, and so can receive nothing.
#[derive(Debug)]
pub struct Driver(File);

/// What the driver knows of a process whose Binder is frozen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrozenStatus {
    /// A two-way call to it was refused.
    pub refused_call: bool,
    /// It has a call under way, in either direction.
    pub busy: bool,
}

impl Driver {
    /// Opens the device.
    pub fn open(device: &Path) -> io::Result<Self> {
        File::options().read(true).write(true).open(device).map(Self).at(device)
    }

    /// Fails unless the device is a Binder driver that speaks the 64-bit protocol.
    pub fn check_version(&self) -> io::Result<()> {
        let mut version = 0;
        // SAFETY: this request writes one int.
        match unsafe { uapi::version(self.0.as_raw_fd(), &mut version) } {
            Ok(_) if version == 8 => Ok(()),
            Ok(_) => Err(io::Error::other(format!("the driver speaks protocol {version}, not 8"))),
            Err(_) => Err(io::Error::other("it is not a Binder device")),
        }
    }

    /// Whether a servicemanager is alive on the device. It gets a one-way ping, so this never waits.
    pub fn has_servicemanager(&self) -> nix::Result<bool> {
        let mut ping = [0; uapi::TRANSACTION_WORDS];
        // With less room than a transaction needs, the driver writes nothing, not even an error.
        let mut answer = [0u32; 2 * uapi::TRANSACTION_WORDS];
        (ping[0], ping[5], ping[6]) = (uapi::BC_TRANSACTION, uapi::PING, uapi::ONE_WAY);
        let mut buffers = uapi::WriteRead {
            write: [size_of_val(&ping) as u64, 0, ping.as_ptr() as u64],
            read: [size_of_val(&answer) as u64, 0, answer.as_mut_ptr() as u64],
        };
        // SAFETY: both buffers have the sizes given, and the transaction points to no other memory.
        unsafe { uapi::write_read(self.0.as_raw_fd(), &mut buffers) }?;
        Ok(!answer.contains(&uapi::BR_DEAD_REPLY))
    }

    /// Makes two-way calls to `pid` fail, or work again. Never waits.
    ///
    /// `EAGAIN` means that it has a call under way. `EINVAL` means that it has not opened Binder,
    /// or that the driver is older than Linux 5.13.
    pub fn set_frozen(&self, pid: i32, frozen: bool) -> nix::Result<()> {
        let info = uapi::FreezeInfo { pid: pid as u32, enable: frozen.into(), timeout_ms: 0 };
        // SAFETY: `info` has the layout that this request reads.
        unsafe { uapi::freeze(self.0.as_raw_fd(), &info) }?;
        Ok(())
    }

    /// What has reached `pid` since it was frozen.
    pub fn frozen_status(&self, pid: i32) -> nix::Result<FrozenStatus> {
        let mut status = uapi::FrozenStatus { pid: pid as u32, sync_recv: 0, async_recv: 0 };
        // SAFETY: `status` has the layout that this request reads and writes.
        unsafe { uapi::frozen_status(self.0.as_raw_fd(), &mut status) }?;
        Ok(FrozenStatus {
            refused_call: status.sync_recv & 1 != 0,
            busy: status.sync_recv & 2 != 0,
        })
    }
}

// Android has no group `daemon`.
#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_group_that_is_missing_or_would_give_apps_rights_is_refused() {
        let of = |name: &str| {
            let config = Config {
                binder_group: name.into(),
                shell_group: "daemon".into(),
                ..Config::default()
            };
            group(&config).map_err(|error| error.to_string())
        };
        assert_eq!([of(""), of("4321")], [Ok(None), Ok(Some(4321))]);
        assert!(of("no such").unwrap_err().contains("no such group"));
        assert!(of("root").unwrap_err().contains("root's group"));
        assert!(of("daemon").unwrap_err().contains("shell_group"));
    }
}
