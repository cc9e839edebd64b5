//! What this kernel offers of the Binder driver, and what to do when that is not enough.

use std::fs;
use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use amsd_model::text::Escaped;
use amsd_sys::binder::{has_binderfs, is_binderfs, Driver, BINDERFS};
use amsd_sys::procfs;

/// The device of a kernel without binderfs.
const LEGACY_DEVICE: &str = "/dev/binder";

/// The state of the driver.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DriverState {
    /// The kernel has no driver.
    Absent,
    /// The driver is a module that is not loaded.
    NotLoaded,
    /// binderfs is there to be mounted.
    NotMounted,
    /// binderfs is mounted, with only `binder-control` in it.
    NoDevice,
    /// binderfs is mounted on `/dev/binder`, where a device is expected.
    MountedOnDevice,
    /// We may not open the device.
    Forbidden(PathBuf),
    /// The device does not open, with this error.
    Broken(String),
    /// Another process, with this pid and name, has the device open, and it has a servicemanager.
    Taken(PathBuf, i32, String),
    /// The device opens.
    Ready(PathBuf),
}

impl DriverState {
    /// Looks at the driver, changing nothing. `configured` is the `binder_device` setting.
    pub fn probe(configured: &str) -> Self {
        let in_binderfs = Path::new(BINDERFS).join("binder");
        let device = match configured {
            "" if has_binderfs() => in_binderfs,
            "" => LEGACY_DEVICE.into(),
            path => path.into(),
        };
        let folder = device.parent().unwrap_or(&device);
        // A client of a system that has stopped may still have the device open. That does no harm.
        match Driver::open(&device).map(|driver| driver.has_servicemanager() == Ok(true)) {
            Ok(false) => Self::Ready(device),
            Ok(true) => match holder(&device) {
                Some((pid, name)) => Self::Taken(device, pid, name),
                None => Self::Ready(device),
            },
            Err(error) if error.kind() == ErrorKind::PermissionDenied => Self::Forbidden(device),
            Err(error) if error.kind() != ErrorKind::NotFound => Self::Broken(error.to_string()),
            Err(_) if configured.is_empty() && is_binderfs(Path::new(LEGACY_DEVICE)) => {
                Self::MountedOnDevice
            }
            Err(_) if is_binderfs(folder) => Self::NoDevice,
            Err(_) if has_binderfs() && folder == Path::new(BINDERFS) => Self::NotMounted,
            Err(error) if has_binderfs() || is_loaded() => Self::Broken(error.to_string()),
            Err(_) if has_module() => Self::NotLoaded,
            Err(_) => Self::Absent,
        }
    }

    /// Whether root can start a system on it.
    pub fn is_usable(&self) -> bool {
        !matches!(self, Self::Absent | Self::NotLoaded | Self::Broken(_) | Self::Taken(..))
    }

    /// What was found, and how to get further.
    pub fn describe(&self) -> (String, Option<String>) {
        let (found, remedy): (String, &str) = match self {
            Self::Absent => (
                "this kernel has no Binder driver".into(),
                "to run without a guest, boot a kernel with CONFIG_ANDROID_BINDER_IPC; WSL2 and \
                 Raspberry Pi OS need one built with that option",
            ),
            Self::NotLoaded => (
                "the Binder driver is a module that is not loaded".into(),
                "to run without a guest: sudo modprobe binder_linux",
            ),
            Self::NotMounted => (
                "this kernel has binderfs, which is not mounted".into(),
                "`amsd start` mounts it on /dev/binderfs",
            ),
            Self::NoDevice => (
                "binderfs is mounted, and has no device but binder-control".into(),
                "`amsd start` makes the device",
            ),
            Self::MountedOnDevice => (
                "binderfs is mounted on /dev/binder, which makes that a folder".into(),
                "`amsd start` uses /dev/binderfs instead; other programs may need `sudo umount \
                 /dev/binder`",
            ),
            Self::Forbidden(device) => (
                format!("only root may open {}", device.display()),
                "`amsd start` runs through sudo, and opens the device to all, as apps need",
            ),
            Self::Broken(error) => (
                format!("the Binder device does not open: {error}"),
                "set binder_device to a device that the driver has; in a container, pass one in",
            ),
            Self::Taken(device, pid, name) => (
                format!("{} is in use by {} (pid {pid})", device.display(), Escaped(name)),
                "a device has one servicemanager: stop the other system (Waydroid, redroid), or \
                 set binder_device to another device, such as /dev/binderfs/amsd",
            ),
            Self::Ready(device) if has_binderfs() => (format!("{} opens", device.display()), ""),
            Self::Ready(device) => (
                format!("{} opens; this driver has no binderfs, and needs none", device.display()),
                "",
            ),
        };
        (found, if remedy.is_empty() { None } else { Some(remedy.to_owned()) })
    }
}

/// The oldest process that has `device` open, among those we may look into.
fn holder(device: &Path) -> Option<(i32, String)> {
    let device = device.metadata().ok()?.rdev();
    let holds = |pid: &i32| {
        let mut fds = fs::read_dir(format!("/proc/{pid}/fd")).into_iter().flatten().flatten();
        // Only a link into /dev is followed: any other may lead to a file system that hangs.
        fds.any(|fd| {
            fs::read_link(fd.path()).is_ok_and(|file| file.starts_with("/dev"))
                && fs::metadata(fd.path()).is_ok_and(|meta| meta.rdev() == device)
        })
    };
    let pid = procfs::numbered("/proc").into_iter().filter(holds).min()?;
    Some((pid, procfs::read_lossy(&format!("/proc/{pid}/comm")).ok()?.trim().to_owned()))
}

fn is_loaded() -> bool {
    ["binder_linux", "binder"].iter().any(|name| Path::new("/sys/module").join(name).exists())
}

fn has_module() -> bool {
    let release = fs::read_to_string("/proc/sys/kernel/osrelease").unwrap_or_default();
    let modules = fs::read_to_string(format!("/lib/modules/{}/modules.dep", release.trim()));
    modules.is_ok_and(|list| list.contains("/binder_linux.ko"))
}
