//! The folder `system/manifests/`, which keeps each package's manifest for later releases to read.
//!
//! A file is one line of JSON with the install options, and then the manifest's own bytes. Its
//! checksum is in its name and in the package's record, so an update never overwrites the old one.

use std::io::{self, Cursor};
use std::path::{Path, PathBuf};

use amsd_model::protocol::InstallOptions;
use amsd_model::PackageInfo;
use amsd_sys::AtPath;
use anyhow::{ensure, Context};
use serde::{Deserialize, Serialize};

use crate::parts::disk;

const FORMAT: u32 = 2;

#[derive(Serialize, Deserialize)]
struct Header {
    format: u32,
    options: InstallOptions,
}

pub(crate) struct Manifests {
    dir: PathBuf,
}

impl Manifests {
    pub fn new(system_dir: &Path) -> Self {
        Self { dir: system_dir.join("manifests") }
    }

    /// The bytes of the file that keeps `manifest`.
    pub fn encode(manifest: &[u8], options: &InstallOptions) -> io::Result<Vec<u8>> {
        let header = serde_json::to_vec(&Header { format: FORMAT, options: options.clone() })?;
        Ok([&header[..], b"\n", manifest].concat())
    }

    /// Stores the `bytes` that have this `checksum`, and waits for the disk.
    pub fn add(&self, package: &str, checksum: u32, bytes: &[u8]) -> io::Result<()> {
        if !self.dir.is_dir() {
            disk::create_dir(&self.dir)?;
            disk::sync(self.dir.parent().unwrap_or(&self.dir))?;
        }
        disk::replace(&self.path(package, checksum), bytes)?;
        disk::sync(&self.dir)
    }

    /// What today's reader makes of a kept manifest.
    pub fn read(&self, package: &str, checksum: u32) -> anyhow::Result<PackageInfo> {
        let path = self.path(package, checksum);
        let bytes = std::fs::read(&path).at(&path)?;
        ensure!(amsd_stored::checksum(&bytes) == checksum, "{} is damaged", path.display());
        let end = bytes.iter().position(|byte| *byte == b'\n').context("it has no header")?;
        let Header { format, options } = serde_json::from_slice(&bytes[..end])?;
        ensure!(format == FORMAT, "{} has format {format}", path.display());
        Ok(amsd_manifest::read(Cursor::new(&bytes[end + 1..]), &options)?.info)
    }

    pub fn remove(&self, package: &str, checksum: u32) -> io::Result<()> {
        disk::remove_file(&self.path(package, checksum))
    }

    /// Removes the files that `keep`, given their package and checksum, does not ask for.
    pub fn retain(&self, keep: impl Fn(&str, Option<u32>) -> bool) -> io::Result<()> {
        for name in disk::file_names(&self.dir)? {
            let Some((package, checksum)) = name.rsplit_once('-') else { continue };
            if !keep(package, u32::from_str_radix(checksum, 16).ok()) {
                disk::remove_file(&self.dir.join(&name))?;
            }
        }
        Ok(())
    }

    fn path(&self, package: &str, checksum: u32) -> PathBuf {
        self.dir.join(format!("{package}-{checksum:08x}"))
    }
}
