//! Finding or making the Binder device.

use std::fs::{self, Permissions};
use std::os::unix::fs::{chown, symlink, FileTypeExt, PermissionsExt};
use std::path::{Path, PathBuf};

use amsd_sys::binder::{self, Driver, BINDERFS};
use amsd_sys::AtPath;
use anyhow::{bail, Context, Result};

/// The device of a driver without binderfs.
const STATIC_DEVICE: &str = "/dev/binder";

/// Makes `configured`, or if that is empty the usual device, ready, and returns its path.
/// `on_mount` is called if binderfs had to be mounted.
pub(crate) fn set_up(
    configured: &str,
    on_mount: impl FnOnce(&Path) -> Result<()>,
) -> Result<PathBuf> {
    let binderfs = Path::new(BINDERFS);
    let device = match configured {
        "" if binder::has_binderfs() => binderfs.join("binder"),
        "" => STATIC_DEVICE.into(),
        path => PathBuf::from(path),
    };
    if let (false, Some(dir), Some(name)) = (device.exists(), device.parent(), device.file_name()) {
        if dir == binderfs && binder::has_binderfs() && !binder::is_binderfs(dir) {
            fs::create_dir_all(dir).at(dir)?;
            binder::mount_binderfs(dir).context("cannot mount binderfs")?;
            on_mount(dir)?;
        }
        // A kernel may be built to make some devices in every new binderfs.
        if binder::is_binderfs(dir) && !device.exists() {
            binder::add_device(dir, &name.to_string_lossy())?;
        }
    }
    let shown = device.display();
    match fs::metadata(&device).map(|metadata| metadata.file_type()) {
        Ok(kind) if kind.is_char_device() => {}
        Ok(kind) if kind.is_dir() => {
            bail!("{shown} is a folder, not a device; if binderfs is mounted there, set binder_device = {shown}/binder")
        }
        Ok(_) => bail!("{shown} is not a device"),
        Err(_) => bail!("there is no Binder device at {shown}; `amsd doctor` says what is missing"),
    }
    // Checked before `admit`, so that a mistyped path does not open some other device to everyone.
    Driver::open(&device)?.check_version().at(&device)?;

    // rsbinder's tools look for devices nowhere else.
    fs::create_dir_all(binderfs).at(binderfs)?;
    if !binder::has_binderfs() && !binderfs.join("binder").exists() {
        symlink(&device, binderfs.join("binder")).at(binderfs)?;
    }
    Ok(device)
}

/// Lets the members of `group` open the device. Without a group everybody may, as on Android.
pub(crate) fn admit(device: &Path, group: Option<u32>) -> Result<()> {
    if group.is_some() {
        chown(device, None, group).at(device)?;
    }
    let mode = if group.is_some() { 0o660 } else { 0o666 };
    Ok(fs::set_permissions(device, Permissions::from_mode(mode)).at(device)?)
}
