//! What must exist before the system's processes start, and its removal after they stop.

use std::fs::{self, File, Permissions};
use std::io::Write;
use std::os::unix::fs::{symlink, MetadataExt, PermissionsExt};
use std::path::Path;
use std::time::Duration;

use amsd_model::config::Config;
use amsd_sys::cgroup::Cgroup;
use amsd_sys::{durable, AtPath};
use amsd_zygote::PidTable;
use anyhow::{bail, ensure, Context, Result};
use nix::mount::{mount, umount2, MntFlags, MsFlags};

use crate::{device, hub};

/// Lists, a path a line, what was mounted for this boot.
const MOUNTS: &str = "mounts";
/// Where cgroup v2 is mounted on a machine that has not done so.
const CGROUP_MOUNT: &str = "cgroup";

/// Exists while the server has finished booting.
pub const READY_FILE: &str = "ready";

/// What a boot leaves in the run directory. Nothing else there is ours to remove.
#[rustfmt::skip]
const RUN_FILES: [&str; 16] = [
    READY_FILE, amsd_sys::RECOVERY_DIR, "zygote", "log", "notify", "bin", hub::POLICY_FILE, MOUNTS,
    amsd_sys::CONFIG_FILE, "server.pid", "zygote.pid", "reaper.pid", "hub.pid", "logd.pid",
    "init.pid", amsd_sys::TUNED_CONFIG_FILE,
];

/// How long to wait for killed apps to exit.
const KILL_WAIT: Duration = Duration::from_secs(5);

/// Makes the run directory, and keeps other boots out of it for as long as the result lives.
pub(crate) fn lock_run_dir(config: &Config) -> Result<File> {
    ensure!(nix::unistd::geteuid().is_root(), "only root can run the system");
    nix::sys::stat::umask(nix::sys::stat::Mode::from_bits_truncate(0o022));
    let run_dir = Path::new(&config.run_dir);
    make_dir(run_dir, 0o755)?;
    let lock = File::open(run_dir).at(run_dir)?;
    if lock.try_lock().is_err() {
        bail!("amsd is already running in {}", run_dir.display());
    }
    Ok(lock)
}

/// Fails if a system runs without an `amsd init` to hold the lock, as it does under systemd.
pub(crate) fn ensure_no_zygote(config: &Config) -> Result<()> {
    let zygote = File::open(Path::new(&config.run_dir).join("zygote"));
    if zygote.is_ok_and(|dir| dir.try_lock().is_err()) {
        bail!("amsd is already running in {}: its zygote is alive", config.run_dir);
    }
    Ok(())
}

/// Prepares a clean boot, and enters the Binder device into `config`.
pub(crate) fn run(config: &mut Config, tools: &[&str]) -> Result<()> {
    clear(config)?;
    let (run_dir, state_dir) = (Path::new(&config.run_dir), Path::new(&config.state_dir));
    // Apps may pass through `app` and `data`, but not see who else is there.
    for (name, mode) in [("", 0o711), ("app", 0o711), ("data", 0o711), ("system", 0o700)] {
        make_dir(&state_dir.join(name), mode)?;
    }
    for (name, mode) in [("bin", 0o755), ("log", 0o755), ("notify", 0o700), ("recovery", 0o700)] {
        make_dir(&run_dir.join(name), mode)?;
    }
    let closed = |dir: &&Path| fs::metadata(dir).is_ok_and(|metadata| metadata.mode() & 0o001 == 0);
    if let Some(dir) = state_dir.ancestors().chain(run_dir.ancestors()).find(closed) {
        bail!(
            "apps could not reach their files, because other users may not enter {}",
            dir.display()
        );
    }

    let device = device::set_up(&config.binder_device, |dir| note_mount(run_dir, dir))?;
    device::admit(&device, amsd_sys::binder::group(config)?)?;
    config.binder_device = device.to_string_lossy().into_owned();
    if let Err(error) = set_up_cgroup(run_dir) {
        eprintln!("amsd: apps get no cgroups, and so no CPU weights and no freezer: {error:#}");
    }
    durable::replace(&run_dir.join(hub::POLICY_FILE), hub::policy()?.as_bytes(), 0o644)?;
    let binary = amsd_sys::procfs::own_program().context("amsd cannot find itself")?;
    for tool in tools.iter().chain(&["amsd"]) {
        let link = run_dir.join("bin").join(tool);
        symlink(&binary, &link).at(&link)?;
    }
    let text = config.to_running_file();
    Ok(durable::replace(&run_dir.join(amsd_sys::CONFIG_FILE), text.as_bytes(), 0o644)?)
}

/// Kills every app, and removes what the boot made outside the state directory.
pub(crate) fn undo(config: &Config) -> Result<()> {
    let cleared = clear(config);
    // It stays if somebody else has put a file there.
    let _ = fs::remove_dir(&config.run_dir);
    cleared
}

fn clear(config: &Config) -> Result<()> {
    let run_dir = Path::new(&config.run_dir);
    PidTable::new(run_dir).kill_all();
    let destroyed = match Cgroup::for_apps(run_dir) {
        Some(apps) => apps.destroy(KILL_WAIT),
        None => Ok(()),
    };
    for dir in fs::read_to_string(run_dir.join(MOUNTS)).unwrap_or_default().lines() {
        let _ = umount2(dir, MntFlags::MNT_DETACH);
        let _ = fs::remove_dir(dir);
    }
    for path in RUN_FILES.map(|name| run_dir.join(name)) {
        let _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
    }
    let _ = fs::remove_dir_all(Path::new(&config.state_dir).join(amsd_sys::builds::DIR));
    destroyed.context("some app processes will not die")
}

fn make_dir(dir: &Path, mode: u32) -> Result<()> {
    fs::create_dir_all(dir).at(dir)?;
    let metadata = fs::metadata(dir).at(dir)?;
    // This also keeps a setting such as `run_dir = /tmp` from changing the mode of /tmp.
    if metadata.uid() != 0 || metadata.mode() & 0o002 != 0 {
        bail!("{} must belong to root, and others must not be able to write to it", dir.display());
    }
    Ok(fs::set_permissions(dir, Permissions::from_mode(mode)).at(dir)?)
}

fn note_mount(run_dir: &Path, dir: &Path) -> Result<()> {
    let path = run_dir.join(MOUNTS);
    let mut list = File::options().create(true).append(true).open(&path).at(&path)?;
    Ok(writeln!(list, "{}", dir.display()).at(&path)?)
}

fn set_up_cgroup(run_dir: &Path) -> Result<()> {
    if Cgroup::root().is_none() {
        let dir = run_dir.join(CGROUP_MOUNT);
        fs::create_dir_all(&dir).at(&dir)?;
        note_mount(run_dir, &dir)?;
        mount(Some("cgroup2"), &dir, Some("cgroup2"), MsFlags::MS_NOEXEC, None::<&str>)
            .context("cannot mount cgroup v2")?;
    }
    let (root, apps) = Cgroup::root().zip(Cgroup::for_apps(run_dir)).context("no cgroup v2")?;
    apps.create()?;
    // Memory is counted for all apps together: a memory cgroup for each would cost every start.
    for (controller, parents, consequence) in [
        ("cpu", &[&root, &apps][..], "get no CPU weights"),
        ("pids", &[&root, &apps], "can fork without limit"),
        ("memory", &[&root], "are not slowed down when memory is short"),
    ] {
        let enable = format!("+{controller}");
        if !parents.iter().all(|group| group.set("cgroup.subtree_control", &enable).is_ok()) {
            eprintln!("amsd: cgroup v2 has no {controller} controller here, so apps {consequence}");
        }
    }
    Ok(())
}
