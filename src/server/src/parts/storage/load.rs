//! Reads the stored files into a core that has yet to boot.

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, ErrorKind};

use amsd_core::{Core, Stored};
use amsd_manifest::READER_VERSION;
use amsd_model::text::Escaped;
use amsd_stored::{Format, ReadError};

use super::Files;
use crate::parts::log_tags::PACKAGE_TAG;

/// Returns the parts whose files should be written again. A file that cannot be used is reported,
/// and the rest is loaded.
pub(crate) fn load(files: &Files, core: &mut Core) -> io::Result<BTreeSet<Stored>> {
    files.create()?;
    let mut outdated = BTreeSet::new();
    let mut has_newer_files = false;
    for part in files.list()? {
        let path = files.path(&part);
        let restored = match fs::read(&path) {
            Ok(bytes) => core.restore(&part, &bytes),
            Err(error) if error.kind() == ErrorKind::NotFound => continue,
            Err(error) => Err(ReadError::damaged(format_args!("it cannot be read: {error}"))),
        };
        match restored {
            Ok(Format::Current) => {}
            Ok(Format::Legacy) => {
                outdated.insert(part);
            }
            Err(cause @ ReadError::Newer(_)) => {
                has_newer_files = true;
                log::error!(target: PACKAGE_TAG, "{} is not loaded, and is left as it is: {cause}", path.display());
            }
            Err(cause @ ReadError::Damaged(_)) => {
                let outcome = match files.set_aside(&path) {
                    Ok(aside) => format!("is set aside as {}", aside.display()),
                    Err(error) => format!("is ignored, and cannot be set aside ({error})"),
                };
                log::error!(target: PACKAGE_TAG, "{} {outcome}: {}", path.display(), Escaped(cause));
            }
        }
    }
    outdated.extend(reread_manifests(files, core));
    // A package of a newer release is not gone, and what refers to it must be there when it is back.
    if !has_newer_files {
        outdated.extend(core.drop_dangling_references());
    }
    Ok(outdated)
}

/// Reads again each manifest that another version of the reader has read, and returns the records
/// that this changed.
fn reread_manifests(files: &Files, core: &mut Core) -> Vec<Stored> {
    let mut due = Vec::new();
    for package in core.installed_packages() {
        if let Some(kept) = package.manifest.filter(|kept| kept.reader != READER_VERSION) {
            due.push((package.info.name.clone(), kept.checksum));
        }
    }
    let mut changed = Vec::new();
    for (name, checksum) in due {
        let info = files.manifests.read(&name, checksum);
        match info.and_then(|info| Ok(core.restore_manifest(&name, info, READER_VERSION)?)) {
            Ok(()) => changed.push(Stored::Package(name)),
            Err(cause) => {
                log::warn!(target: PACKAGE_TAG, "{name} stays as its manifest was last read: {}", Escaped(cause))
            }
        }
    }
    changed
}

#[cfg(test)]
mod tests {
    use std::path::PathBuf;

    use amsd_core::{InstalledPackage, KeptManifest, StoredContent};
    use amsd_model::protocol::InstallOptions;
    use amsd_model::PackageInfo;

    use super::*;
    use crate::parts::storage::Manifests;

    fn new_files() -> (tempfile::TempDir, Files) {
        let dir = tempfile::tempdir().unwrap();
        let files = Files::new(dir.path());
        files.create().unwrap();
        (dir, files)
    }

    fn store(files: &Files, package: InstalledPackage) -> Stored {
        let part = Stored::Package(package.info.name.clone());
        files.write(&part, Some(&StoredContent::Package(package))).unwrap();
        part
    }

    fn package(name: &str, uid: u32) -> InstalledPackage {
        InstalledPackage::new(PackageInfo::new(name), uid)
    }

    fn boot(files: &Files) -> (Core, Vec<Stored>) {
        let mut core = Core::new(Default::default(), Default::default());
        let outdated = load(files, &mut core).unwrap();
        (core, Vec::from_iter(outdated))
    }

    #[test]
    fn what_is_written_is_loaded_until_it_is_removed() {
        let (_dir, files) = new_files();
        let part = store(&files, package("a.b", 10_007));
        // What a power cut leaves of a later write.
        fs::write(files.path(&part).with_extension("json.new"), "{\"form").unwrap();
        let (core, outdated) = boot(&files);
        assert_eq!((core.package_uid("a.b"), outdated), (Some(10_007), vec![]));
        files.write(&part, None).unwrap();
        assert_eq!(boot(&files).0.package_uid("a.b"), None);
        assert_eq!(files.damaged(), [] as [PathBuf; 0]);
    }

    #[test]
    fn a_damaged_file_is_kept_aside_and_costs_only_itself() {
        let (_dir, files) = new_files();
        store(&files, package("a.good", 10_001));
        for content in ["first", "second"] {
            fs::write(files.path(&Stored::Package("a.bad".into())), content).unwrap();
            let (core, _) = boot(&files);
            assert_eq!(
                (core.package_uid("a.bad"), core.package_uid("a.good")),
                (None, Some(10_001))
            );
        }
        let kept = files.damaged().into_iter().map(|path| fs::read_to_string(path).unwrap());
        assert_eq!(Vec::from_iter(kept), ["first", "second"]);
        assert_eq!(Vec::from_iter(files.damaged_packages().unwrap()), ["a.bad"]);
    }

    #[test]
    fn a_file_of_format_1_is_written_again_once() {
        let (_dir, files) = new_files();
        let part = Stored::PackageSettings;
        let old = r#"{"format":1,"content":{"last_uid":10003,"preferred":[]}}"#;
        fs::write(files.path(&part), old).unwrap();
        let (core, outdated) = boot(&files);
        files.write(&part, core.stored(&part).as_ref()).unwrap();
        assert_eq!((outdated, boot(&files).1), (vec![part], vec![]));
    }

    #[test]
    fn a_newer_file_is_neither_loaded_nor_replaced_nor_removed() {
        let (_dir, files) = new_files();
        let newer = r#"{"version":3,"format":1,"content":{}}"#;
        for part in [Stored::Package("a.b".into()), Stored::Recents] {
            fs::write(files.path(&part), newer).unwrap();
            let (core, outdated) = boot(&files);
            assert_eq!((core.package_uid("a.b"), outdated), (None, vec![]));
            files.write(&part, core.stored(&part).as_ref()).unwrap();
            assert_eq!(fs::read_to_string(files.path(&part)).unwrap(), newer);
        }
    }

    #[test]
    fn a_manifest_is_read_again_only_by_another_reader_and_only_if_it_is_whole() {
        let xml = r#"<manifest xmlns:android="http://schemas.android.com/apk/res/android"
            android:versionCode="${n}"><application/></manifest>"#;
        let options = InstallOptions {
            package: Some("a.b".into()),
            placeholders: vec!["n=7".into()],
            ..Default::default()
        };
        let whole = Manifests::encode(xml.as_bytes(), &options).unwrap();
        let damaged = String::from_utf8_lossy(&whole).replace("n=7", "n=6").into_bytes();
        let checksum = amsd_stored::checksum(&whole);
        for (reader, bytes, version_code) in [
            (READER_VERSION, &whole, 0),
            (READER_VERSION - 1, &whole, 7),
            (READER_VERSION + 1, &whole, 7),
            (READER_VERSION - 1, &damaged, 0),
        ] {
            let (_dir, files) = new_files();
            files.manifests.add("a.b", checksum, bytes).unwrap();
            let manifest = Some(KeptManifest { checksum, reader });
            store(&files, InstalledPackage { manifest, stopped: true, ..package("a.b", 10_001) });
            let (core, outdated) = boot(&files);
            let loaded = core.package("a.b").unwrap();
            assert_eq!((loaded.info.version_code, loaded.stopped), (version_code, true));
            if version_code == 7 {
                assert_eq!((loaded.manifest.unwrap().reader, outdated.len()), (READER_VERSION, 1));
            }
        }
    }
}
