//! APKs, which are zip archives. Nothing is ever unpacked under a name that the archive gives.

use std::io::{self, Read, Seek, Write};

use zip::result::ZipError;
use zip::ZipArchive;

use crate::{limits, Diagnostic, Result};

const MANIFEST: &str = "AndroidManifest.xml";

pub(crate) fn manifest_bytes(apk: impl Read + Seek) -> Result<Vec<u8>> {
    let mut archive = open(apk)?;
    // An app bundle keeps its manifest in another format, which only bundletool converts.
    if archive.by_name("BundleConfig.pb").is_ok() {
        return Err(Diagnostic::new("this is an app bundle: make an APK of it with bundletool"));
    }
    let entry = archive.by_name(MANIFEST).map_err(|error| unreadable(MANIFEST, error))?;
    limits::read_manifest(entry)
}

/// Unpacks at most `most` bytes of the entry `name` into `out`, and returns how many it was.
pub fn copy_apk_entry(
    apk: impl Read + Seek,
    name: &str,
    out: &mut impl Write,
    most: u64,
) -> Result<u64> {
    let mut archive = open(apk)?;
    let entry = archive.by_name(name).map_err(|error| unreadable(name, error))?;
    let mut entry = entry.take(most);
    Ok(io::copy(&mut entry, out)?)
}

fn open<R: Read + Seek>(apk: R) -> Result<ZipArchive<io::BufReader<R>>> {
    ZipArchive::new(io::BufReader::new(apk))
        .map_err(|error| Diagnostic::new(format_args!("the APK is damaged or cut short: {error}")))
}

fn unreadable(name: &str, error: ZipError) -> Diagnostic {
    match error {
        ZipError::FileNotFound => Diagnostic::new(format_args!("the archive has no {name}")),
        other => Diagnostic::new(format_args!("cannot unpack {name}: {other}")),
    }
}
