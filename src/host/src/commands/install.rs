//! Brings what `pm install` reads from the host into a guest: the manifest or APK, and the code.

use std::fs::File;
use std::path::{Component, Path, PathBuf};

use amsd_manifest::Format;
use amsd_model::protocol::InstallOptions;

/// The host's files that one `pm install` reads.
#[derive(Debug, Default, PartialEq)]
pub struct InstallFiles {
    /// Each file, and its path below the guest's temporary folder.
    pub copies: Vec<(PathBuf, PathBuf)>,
    /// The index of each word that names one, and the path below that folder to put in its place.
    pub replacements: Vec<(usize, PathBuf)>,
}

impl InstallFiles {
    /// `words` follow `install`. A path that the host does not have is taken to be the guest's.
    /// Whatever is wrong with the words or the files is left for `pm` to report.
    pub fn named_by(words: &[String]) -> Self {
        let (mut options, mut package, mut code) = (InstallOptions::default(), None, None);
        let mut rest = words.iter().enumerate();
        while let Some((at, word)) = rest.next() {
            match word.as_str() {
                "--package" => options.package = rest.next().map(|(_, name)| name.clone()),
                "--placeholder" => options.placeholders.extend(rest.next().map(|it| it.1.clone())),
                "--code" => code = rest.next(),
                "--user" => _ = rest.next(),
                _ if word.starts_with('-') || is_standard_input(word) => {}
                _ => package = Some((at, word)),
            }
        }
        let mut files = Self::default();
        if let Some((at, path)) = package {
            files.add_package(at, Path::new(path), code.is_none().then_some(&options));
        }
        if let Some((at, path)) = code {
            files.add_file(at, Path::new(path), "code");
        }
        files
    }

    /// Adds the manifest and, if there are `options` to read it with, the code that it names.
    fn add_package(&mut self, at: usize, path: &Path, options: Option<&InstallOptions>) {
        let manifest = amsd_manifest::find_in_folder(path).unwrap_or_else(|| path.to_owned());
        if manifest.is_dir() {
            // The guest's folder stays empty, and so has no manifest either.
            self.replacements.push((at, PathBuf::new()));
        }
        if !self.add_file(at, &manifest, "package") {
            return;
        }
        if let Some(name) = options.and_then(|options| code_named_by(&manifest, options)) {
            let code = manifest.with_file_name(&name);
            if code.is_file() {
                self.copies.push((code, Path::new("package").join(name)));
            }
        }
    }

    /// Returns whether the host has that file.
    fn add_file(&mut self, at: usize, path: &Path, folder: &str) -> bool {
        let (true, Some(name)) = (path.is_file(), path.file_name()) else { return false };
        let copy = Path::new(folder).join(name);
        self.copies.push((path.to_owned(), copy.clone()));
        self.replacements.push((at, copy));
        true
    }
}

/// Whether a tool that opens `word` reads its standard input.
pub fn is_standard_input(word: &str) -> bool {
    ["-", "/dev/stdin", "/dev/fd/0", "/proc/self/fd/0"].contains(&word)
}

/// The code's path from the manifest's folder, unless there is none or it is inside the APK.
fn code_named_by(manifest: &Path, options: &InstallOptions) -> Option<PathBuf> {
    let manifest = amsd_manifest::read(&File::open(manifest).ok()?, options).ok()?;
    let name = Path::new(manifest.info.code.path()?);
    let is_inside =
        name.components().all(|it| matches!(it, Component::Normal(_) | Component::CurDir));
    if manifest.format == Format::Apk || !is_inside {
        return None;
    }
    Some(name.to_owned())
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    const MANIFEST: &str = r#"<manifest xmlns:android="http://schemas.android.com/apk/res/android">
        <application><meta-data android:name="amsd.executable" android:value="${code}"/>
        </application></manifest>"#;

    fn copies(words: &[&str]) -> Vec<String> {
        let words: Vec<String> = words.iter().map(|word| word.to_string()).collect();
        let files = InstallFiles::named_by(&words);
        files.copies.iter().map(|(_, copy)| copy.display().to_string()).collect()
    }

    #[test]
    fn only_the_manifest_and_its_code_are_copied() {
        let dir = tempfile::tempdir().unwrap();
        let main = dir.path().join("app/src/main");
        fs::create_dir_all(main.join("bin")).unwrap();
        for name in ["AndroidManifest.xml", "bin/run", "bin/other"] {
            fs::write(main.join(name), MANIFEST).unwrap();
        }
        let [project, manifest, other] =
            [dir.path().to_owned(), main.join("AndroidManifest.xml"), main.join("bin/other")];
        let [project, manifest, other] =
            [&project, &manifest, &other].map(|it| it.to_str().unwrap());
        for path in [project, manifest] {
            assert_eq!(
                copies(&["--package", "a.b", path, "--placeholder", "code=bin/run"]),
                ["package/AndroidManifest.xml", "package/bin/run"]
            );
        }
        assert_eq!(
            copies(&[project, "--code", other]),
            ["package/AndroidManifest.xml", "code/other"]
        );
        assert_eq!(copies(&["--code", other, "-"]), ["code/other"]);
        assert!(copies(&["--package", manifest, "/only/in/the/guest"]).is_empty());
    }
}
