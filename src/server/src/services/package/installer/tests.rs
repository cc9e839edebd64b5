//! Fails each file operation of each change in turn, and dies at each.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::fs;
use std::io::{Cursor, Write};
use std::path::PathBuf;
use std::time::Duration;

use amsd_core::Effect;
use amsd_model::config::Config;
use amsd_model::protocol::InstallOptions;

use super::*;
use crate::parts::disk::faults;
use crate::parts::storage;

const APP: &str = "a.app";
/// It holds a permission that version 1 of [`APP`] defines.
const USER: &str = "a.user";

/// A core and its storage, as one server process has them.
struct Server {
    core: RefCell<Core>,
    storage: Storage,
    /// Whether a fault is the server's death, after which the core does not change either.
    is_dying: Cell<bool>,
}

impl CoreAccess for Server {
    fn read<T>(&self, read: impl FnOnce(&Core) -> T) -> T {
        read(&self.core.borrow())
    }

    fn install(&self, caller: Caller, request: InstallRequest) -> Result<()> {
        self.step(|core| core.install_package(caller, request))
    }

    fn uninstall(&self, name: &str, keep_data: bool) -> Result<()> {
        self.step(|core| core.uninstall_package(Caller::SYSTEM, name.into(), keep_data))
    }

    fn clear(&self, name: &str) -> Result<()> {
        self.step(|core| core.clear_package_state(Caller::SYSTEM, name.into()))
    }
}

impl Server {
    fn with_core(core: Core) -> Self {
        let storage = Storage::new(core.config()).unwrap();
        let server = Self { core: core.into(), storage, is_dying: Cell::new(false) };
        server.installer().replay_unfinished().unwrap();
        server
    }

    /// Starts with only what is on the disk.
    fn boot(dir: &Path) -> Self {
        for name in ["app", "data"] {
            fs::create_dir_all(dir.join(name)).unwrap();
        }
        let config = Config { state_dir: dir.to_str().unwrap().into(), ..Config::default() };
        let mut core = Core::new(config, Default::default());
        let outdated = storage::load(&Files::new(dir), &mut core).unwrap();
        let server = Self::with_core(core);
        for part in outdated {
            server.storage.mark(part);
        }
        server
    }

    /// Starts with the core of this one, as the journal would give it.
    fn take_over(self) -> Self {
        let server = Self::with_core(self.core.into_inner());
        server.installer().mark_all().unwrap();
        server
    }

    fn step<T>(&self, call: impl FnOnce(&mut Core) -> Result<T>) -> Result<()> {
        if self.is_dying.get() && faults::next_operation().is_err() {
            return Err(Error::illegal_state("the server is dead"));
        }
        let (result, effects) = self.core.borrow_mut().step(Duration::ZERO, call);
        for effect in effects {
            if let Effect::Store(part) = effect {
                self.storage.mark(part);
            }
        }
        result.map(drop)
    }

    fn installer(&self) -> Installer<'_, Self> {
        Installer::new(self, &self.storage)
    }

    fn install_version(&self, name: &str, version: u32) -> Result<()> {
        let defined = if (name, version) == (APP, 1) { "a.RISKY" } else { name };
        let xml = format!(
            r#"<manifest xmlns:android="http://schemas.android.com/apk/res/android"
                package="{name}" android:versionCode="{version}">
            <permission android:name="{defined}" android:protectionLevel="dangerous"/>
            <uses-permission android:name="a.RISKY"/>
            <application><meta-data android:name="amsd.executable" android:value="code"/>
            </application></manifest>"#
        );
        let options = InstallOptions { grant_permissions: true, ..Default::default() };
        let info = amsd_manifest::read(Cursor::new(&xml), &options).unwrap().info;
        let mut code = tempfile::tempfile().unwrap();
        write!(code, "{version}").unwrap();
        let request = InstallRequest { options, ..info.into() };
        let code = Some(CodeSource::File(code));
        self.installer().install(Caller::SYSTEM, request, xml.as_bytes(), code).map(drop)
    }

    /// Each package's version and grants, which must agree with its code and its kept manifest.
    fn packages(&self) -> Vec<String> {
        let describe = |package: InstalledPackage| {
            let (name, version) = (&package.info.name, package.info.version_code);
            let code = fs::read_to_string(package.info.code.path().unwrap()).unwrap();
            let checksum = manifest_checksum(&package).unwrap();
            let kept = self.storage.files().manifests.read(name, checksum).unwrap();
            assert_eq!((code.parse(), kept.version_code), (Ok(version), version));
            format!("{name} {version} {:?}", package.granted)
        };
        let installed = [APP, USER].map(|name| self.read(|core| core.package(name).cloned()));
        installed.into_iter().flatten().map(describe).collect()
    }
}

/// Every file under `dir`, apart from drafts of records, which the next write reuses.
fn files_under(dir: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for name in disk::file_names(dir).unwrap() {
        if dir.join(&name).is_dir() {
            files.extend(files_under(&dir.join(&name)).iter().map(|it| Path::new(&name).join(it)));
        } else if !name.ends_with(".json.new") {
            files.push(name.into());
        }
    }
    files
}

/// The packages and the files, once the storage thread has had its turn.
fn settled_state(server: &Server, dir: &Path) -> (Vec<String>, Vec<PathBuf>) {
    let packages = server.packages();
    server.installer().store_pending().unwrap();
    assert_eq!(server.packages(), packages);
    assert_eq!(Server::boot(dir).packages(), packages);
    let mut files = files_under(dir);
    files.retain(|file| file.parent() != Some(Path::new("system")));
    (packages, files)
}

fn system_with_two_packages() -> (tempfile::TempDir, Server) {
    faults::inject(0..0);
    // Thousands of syncs take no time on tmpfs.
    let dir = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    let server = Server::boot(dir.path());
    server.install_version(APP, 1).unwrap();
    server.installer().store_pending().unwrap();
    fs::write(dir.path().join("data/a.app/secret"), "").unwrap();
    server.install_version(USER, 1).unwrap();
    server.installer().store_pending().unwrap();
    (dir, server)
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    OneOperationFails,
    DiskStaysBroken,
    DeathAndTakeover,
    DeathAndReboot,
}

fn assert_whole_or_not_at_all(prepare: fn(&Server), change: fn(&Server) -> Result<()>) {
    let prepared = || {
        let (dir, server) = system_with_two_packages();
        prepare(&server);
        (dir, server)
    };
    let (dir, server) = prepared();
    let before = settled_state(&server, dir.path());
    change(&server).unwrap();
    let after = settled_state(&server, dir.path());
    assert_ne!(before, after);

    use Fault::*;
    for fault in [OneOperationFails, DiskStaysBroken, DeathAndTakeover, DeathAndReboot] {
        let mut outcomes = BTreeSet::new();
        for first in 0.. {
            let (dir, server) = prepared();
            let dies = matches!(fault, DeathAndTakeover | DeathAndReboot);
            server.is_dying.set(dies);
            faults::inject(first..if fault == OneOperationFails { first + 1 } else { usize::MAX });
            let result = change(&server);
            if !faults::was_reached() {
                break;
            }
            faults::inject(0..0);
            let server = match fault {
                DeathAndTakeover => server.take_over(),
                DeathAndReboot => Server::boot(dir.path()),
                OneOperationFails | DiskStaysBroken => server,
            };
            let state = settled_state(&server, dir.path());
            let context = format!("{fault:?} at operation {first}: {result:?}");
            let is_in_force = match &result {
                Ok(()) => true,
                Err(_) if dies => state == after,
                Err(error) => error.message.contains("is in force"),
            };
            assert_eq!(&state, if is_in_force { &after } else { &before }, "{context}");
            outcomes.insert(is_in_force);
        }
        assert_eq!(outcomes.len(), 2, "{fault:?} must strike on both sides of the commit");
    }
}

#[test]
fn an_install_is_whole_or_not_at_all() {
    assert_whole_or_not_at_all(
        |server| server.installer().uninstall(USER, false).unwrap(),
        |server| server.install_version(USER, 2),
    );
}

#[test]
fn an_update_is_whole_or_not_at_all() {
    assert_whole_or_not_at_all(|_| (), |server| server.install_version(APP, 2));
}

#[test]
fn an_uninstall_is_whole_or_not_at_all() {
    assert_whole_or_not_at_all(|_| (), |server| server.installer().uninstall(APP, false));
}

#[test]
fn an_uninstall_that_keeps_the_data_is_whole_or_not_at_all() {
    assert_whole_or_not_at_all(|_| (), |server| server.installer().uninstall(APP, true));
}

#[test]
fn a_clear_is_whole_or_not_at_all() {
    assert_whole_or_not_at_all(|_| (), |server| server.installer().clear_data(APP));
}

#[test]
fn an_install_right_after_an_interrupted_uninstall_does_not_get_the_old_data() {
    for first in 0.. {
        let (dir, server) = system_with_two_packages();
        server.is_dying.set(true);
        faults::inject(first..usize::MAX);
        let _ = server.installer().uninstall(APP, false);
        if !faults::was_reached() {
            break;
        }
        faults::inject(0..0);
        let server = server.take_over();
        let was_installed = server.packages().len() == 2;
        server.install_version(APP, 2).unwrap();
        let secret = dir.path().join("data/a.app/secret");
        assert_eq!(secret.exists(), was_installed, "operation {first}");
        fs::write(&secret, "of the new install").unwrap();
        settled_state(&server, dir.path());
        assert!(secret.exists(), "operation {first}");
    }
}

#[test]
fn a_package_of_a_newer_release_keeps_its_files_and_the_grants_of_its_permission() {
    let (dir, server) = system_with_two_packages();
    let before = settled_state(&server, dir.path());
    let record = dir.path().join("system/packages/a.app.json");
    let ours = fs::read_to_string(&record).unwrap();
    let newer = ours.replace(r#""version":2"#, r#""version":3"#);
    fs::write(&record, &newer).unwrap();

    let server = Server::boot(dir.path()).take_over();
    assert_eq!(server.packages().len(), 1);
    for refused in [server.install_version(APP, 2), server.installer().uninstall(APP, false)] {
        assert!(refused.unwrap_err().message.contains("a newer amsd has installed a.app"));
    }
    server.installer().store_pending().unwrap();
    assert_eq!(fs::read_to_string(&record).unwrap(), newer);

    fs::write(&record, ours).unwrap();
    assert_eq!(settled_state(&Server::boot(dir.path()), dir.path()), before);
}
