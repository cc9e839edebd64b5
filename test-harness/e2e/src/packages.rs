//! Installing packages.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::{app_dir, manager, quoted, Device};

/// A whole manifest for target SDK 34: `outside` goes before `<application>`, `components` in it.
pub fn manifest(package: &str, outside: &str, components: &str) -> String {
    format!(
        r#"<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="{package}">
  <uses-sdk android:targetSdkVersion="34"/>
  {outside}
  <application>
    {components}
  </application>
</manifest>
"#
    )
}

impl Device {
    /// Installs a package without code, whose `components` the tracer plays.
    #[track_caller]
    pub fn install(&self, package: &str, components: &str) -> String {
        self.install_manifest(&manifest(package, "", components))
    }

    /// Installs a whole manifest without code, and returns what `pm` printed.
    #[track_caller]
    pub fn install_manifest(&self, xml: &str) -> String {
        self.install_path(&self.package_folder(xml, None))
    }

    /// Installs an example or test app with its own manifest.
    #[track_caller]
    pub fn install_app(&self, name: &str) -> String {
        self.install_path(&app_dir(name))
    }

    /// Installs the code of the app `name` under another manifest, which has to name that code.
    #[track_caller]
    pub fn install_code(&self, xml: &str, name: &str) -> String {
        self.install_path(&self.package_folder(xml, Some(name)))
    }

    /// Installs a package folder, manifest or APK.
    #[track_caller]
    pub fn install_path(&self, path: &Path) -> String {
        self.sh(&format!("pm install {}", quoted(path.display())))
    }

    /// Makes a package folder of a manifest, and of the code of the app `code` if one is named.
    #[track_caller]
    pub fn package_folder(&self, xml: &str, code: Option<&str>) -> PathBuf {
        let dir = tempfile::tempdir_in(self.scratch()).expect("a package folder").keep();
        if let Some(name) = code {
            for file in fs::read_dir(app_dir(name)).expect("the app").flatten() {
                fs::copy(file.path(), dir.join(file.file_name())).expect("a copy of the app");
            }
        }
        fs::write(dir.join("AndroidManifest.xml"), xml).expect("the manifest");
        dir
    }

    /// The names of the installed packages.
    #[track_caller]
    pub fn packages(&self) -> BTreeSet<String> {
        self.uids().into_keys().collect()
    }

    /// The uid of an installed package.
    #[track_caller]
    pub fn uid_of(&self, package: &str) -> u32 {
        *self.uids().get(package).unwrap_or_else(|| panic!("{package} is not installed"))
    }

    #[track_caller]
    fn uids(&self) -> BTreeMap<String, u32> {
        let packages = manager().package_manager().get_installed_packages().unwrap();
        packages.into_iter().map(|package| (package.name, package.uid)).collect()
    }

    /// Removes a package and its data.
    #[track_caller]
    pub fn uninstall(&self, package: &str) {
        manager().package_manager().uninstall(package.into(), false).unwrap();
    }

    /// The private folder of a package.
    pub fn data_dir(&self, package: &str) -> PathBuf {
        Path::new(&self.config().state_dir).join("data").join(package)
    }

    /// The app uid that owns a package's data. A package that never ran may have none.
    pub(crate) fn data_owner(&self, package: &str) -> Option<u32> {
        let owner = fs::metadata(self.data_dir(package)).ok()?.uid();
        if !self.config().is_app_uid(owner) {
            return None;
        }
        Some(owner)
    }
}
