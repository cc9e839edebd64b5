//! A package as it is named on a command line: a folder, a manifest, an APK or standard input.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use amsd_manifest::{Format, Manifest};
use amsd_model::protocol::InstallOptions;
use amsd_sys::AtPath;
use nix::sys::memfd::{memfd_create, MFdFlags};

pub struct PackageSource {
    /// The manifest or APK.
    pub path: PathBuf,
    pub file: File,
}

impl PackageSource {
    /// `-` is standard input.
    pub fn open(path: &Path) -> io::Result<Self> {
        if path == Path::new("-") {
            return Self::buffered("standard input".into(), io::stdin());
        }
        let path = if path.is_dir() { find_manifest(path)? } else { path.to_owned() };
        let file = File::open(&path).at(&path)?;
        if !file.metadata().at(&path)?.is_file() {
            return Self::buffered(path, file);
        }
        Ok(Self { path, file })
    }

    /// Copies a stream into memory, because reading a manifest or an APK needs to seek.
    fn buffered(path: PathBuf, stream: impl io::Read) -> io::Result<Self> {
        const MAX_BYTES: u64 = 256 << 20;
        let mut file = File::from(memfd_create("package", MFdFlags::MFD_CLOEXEC)?);
        if io::copy(&mut stream.take(MAX_BYTES + 1), &mut file).at(&path)? > MAX_BYTES {
            let cause = format!("a stream may have {MAX_BYTES} bytes at most: name a file");
            return Err(io::Error::other(cause)).at(&path);
        }
        Ok(Self { path, file })
    }

    /// Reads the manifest, and prints its warnings. An error has the file, the line and the cause.
    pub fn read(&self, options: &InstallOptions) -> Result<Manifest, String> {
        let file = self.path.display();
        let manifest = amsd_manifest::read(&self.file, options).map_err(|it| it.in_file(&file))?;
        for warning in &manifest.warnings {
            eprintln!("Warning: {}", warning.in_file(&file));
        }
        Ok(manifest)
    }

    /// The code that `manifest` names, unless there is none or it is inside the APK.
    pub fn open_code(&self, manifest: &Manifest) -> io::Result<Option<File>> {
        if manifest.format == Format::Apk {
            return Ok(None);
        }
        let Some(name) = manifest.info.code.path() else { return Ok(None) };
        let folder = self.path.parent().filter(|it| *it != Path::new("")).unwrap_or(Path::new("."));
        let path = folder.join(name);
        let found = path.canonicalize().at(&path)?;
        // Installed code is readable by all, so a stranger's link must not choose what is copied.
        if !found.starts_with(folder.canonicalize().at(folder)?) {
            let cause = "it is a link that leads out of the package's folder: name it with --code";
            return Err(io::Error::other(cause)).at(&path);
        }
        open_code_file(&found).map(Some)
    }
}

fn find_manifest(folder: &Path) -> io::Result<PathBuf> {
    let found = amsd_manifest::find_in_folder(folder);
    found.ok_or_else(|| io::Error::other("the folder has no AndroidManifest.xml")).at(folder)
}

/// Opens a library or an executable.
pub fn open_code_file(path: &Path) -> io::Result<File> {
    if !path.metadata().at(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file")).at(path);
    }
    File::open(path).at(path)
}
