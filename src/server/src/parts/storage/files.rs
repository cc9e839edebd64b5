//! Where each part of the state is kept, and what becomes of a file that cannot be used.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use amsd_core::{Core, Stored, StoredContent};
use amsd_sys::{clock, durable, AtPath};

use crate::parts::log_tags::PACKAGE_TAG;

const PACKAGES: &str = "packages";
const SET_ASIDE: &str = "damaged";
const EXTENSION: &str = ".json";

/// The folder `system/`.
pub(crate) struct Files {
    dir: PathBuf,
}

impl Files {
    pub fn new(state_dir: &Path) -> Self {
        Self { dir: state_dir.join("system") }
    }

    /// A file that cannot be used is set aside and reported, and the rest is loaded.
    pub fn load(&self, core: &mut Core) -> io::Result<()> {
        self.make_dir(PACKAGES)?;
        for part in self.list()? {
            let path = self.path(&part);
            let restored = match fs::read(&path) {
                Ok(bytes) => core.restore(&part, &bytes),
                Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
                Err(error) => Err(format!("it cannot be read: {error}")),
            };
            if let Err(cause) = restored {
                let outcome = match self.set_aside(&path) {
                    Ok(aside) => format!("is set aside as {}", aside.display()),
                    Err(error) => format!("is ignored, and cannot be set aside ({error})"),
                };
                log::error!(target: PACKAGE_TAG, "{} {outcome}: {cause}", path.display());
            }
        }
        Ok(())
    }

    /// Every part that may have a file, in the order of loading.
    pub fn list(&self) -> io::Result<Vec<Stored>> {
        let names = file_names(&self.dir.join(PACKAGES))?;
        let packages = names.iter().filter_map(|name| name.strip_suffix(EXTENSION));
        let others = [Stored::PackageSettings, Stored::Recents, Stored::ExitHistory];
        Ok(packages.map(|name| Stored::Package(name.into())).chain(others).collect())
    }

    /// Makes the file of `part` hold `content`, or removes it, and waits for the disk.
    pub fn write(&self, part: &Stored, content: Option<&StoredContent>) -> io::Result<()> {
        let path = self.path(part);
        let Some(content) = content else {
            return match fs::remove_file(&path) {
                Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
                removed => removed.at(&path).and_then(|()| durable::sync(&self.dir.join(PACKAGES))),
            };
        };
        let bytes = content.encode()?;
        match fs::read(&path) {
            // Whoever renamed it into place may have died before the name was on the disk.
            Ok(old) if old == bytes => durable::sync(path.parent().unwrap_or(&self.dir)),
            _ => durable::write(&path, &bytes),
        }
    }

    /// The files that were set aside, at any boot.
    pub fn damaged(&self) -> Vec<PathBuf> {
        let dir = self.dir.join(SET_ASIDE);
        file_names(&dir).unwrap_or_default().iter().map(|name| dir.join(name)).collect()
    }

    /// Whether a record of `package` was set aside, which somebody may repair and put back.
    pub fn has_damaged_record(&self, package: &str) -> bool {
        let start = format!("{package}{EXTENSION}.");
        let names = file_names(&self.dir.join(SET_ASIDE)).unwrap_or_default();
        names.iter().any(|name| name.starts_with(&start))
    }

    fn path(&self, part: &Stored) -> PathBuf {
        self.dir.join(match part {
            Stored::Package(name) => format!("{PACKAGES}/{name}{EXTENSION}"),
            Stored::PackageSettings => format!("package-settings{EXTENSION}"),
            Stored::Recents => format!("recents{EXTENSION}"),
            Stored::ExitHistory => format!("exit-history{EXTENSION}"),
        })
    }

    fn set_aside(&self, path: &Path) -> io::Result<PathBuf> {
        let dir = self.make_dir(SET_ASIDE)?;
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let mut names = (clock::wall().as_secs()..).map(|time| dir.join(format!("{name}.{time}")));
        let aside = names.find(|aside| !aside.exists()).unwrap_or_default();
        durable::rename(path, &aside)?;
        Ok(aside)
    }

    fn make_dir(&self, name: &str) -> io::Result<PathBuf> {
        let dir = self.dir.join(name);
        if !dir.is_dir() {
            fs::create_dir_all(&dir).at(&dir)?;
            durable::sync(&self.dir)?;
        }
        Ok(dir)
    }
}

/// The names in a folder, in order.
pub(crate) fn file_names(dir: &Path) -> io::Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(dir).at(dir)? {
        names.extend(entry.at(dir)?.file_name().into_string());
    }
    names.sort();
    Ok(names)
}

#[cfg(test)]
mod tests {
    use amsd_core::InstalledPackage;
    use amsd_model::PackageInfo;

    use super::*;

    fn store(files: &Files, name: &str, uid: u32) -> Stored {
        let content = StoredContent::Package(InstalledPackage::new(PackageInfo::new(name), uid));
        let part = Stored::Package(name.into());
        files.write(&part, Some(&content)).unwrap();
        part
    }

    fn load(files: &Files) -> Core {
        let mut core = Core::new(Default::default(), Default::default());
        files.load(&mut core).unwrap();
        core
    }

    #[test]
    fn what_is_written_is_loaded_until_it_is_removed() {
        let dir = tempfile::tempdir().unwrap();
        let files = Files::new(dir.path());
        load(&files);
        let part = store(&files, "a.b", 10_007);
        // What a power cut leaves of a later write.
        fs::write(files.path(&part).with_extension("json.new"), "{\"form").unwrap();
        assert_eq!(load(&files).package_uid("a.b"), Some(10_007));
        files.write(&part, None).unwrap();
        assert_eq!(load(&files).package_uid("a.b"), None);
        assert_eq!(files.damaged(), [] as [PathBuf; 0]);
    }

    #[test]
    fn a_damaged_file_is_kept_aside_and_costs_only_itself() {
        let dir = tempfile::tempdir().unwrap();
        let files = Files::new(dir.path());
        load(&files);
        store(&files, "a.good", 10_001);
        for content in ["first", "second"] {
            fs::write(files.path(&Stored::Package("a.bad".into())), content).unwrap();
            let core = load(&files);
            assert_eq!(
                (core.package_uid("a.bad"), core.package_uid("a.good")),
                (None, Some(10_001))
            );
        }
        let kept = files.damaged().into_iter().map(|path| fs::read_to_string(path).unwrap());
        assert_eq!(Vec::from_iter(kept), ["first", "second"]);
        assert!(files.has_damaged_record("a.bad") && !files.has_damaged_record("a.good"));
    }
}
