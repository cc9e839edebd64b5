//! Reads source manifests, compiled manifests and APKs into the model.
//!
//! Each format becomes the same small tree of elements, from which the package is read.

mod apk;
mod attributes;
mod compiled;
mod components;
mod encoding;
mod filters;
pub mod limits;
mod names;
mod package;
mod placeholders;
mod source;
mod themes;
mod tree;

use std::fmt::{self, Display};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use amsd_model::protocol::InstallOptions;
use amsd_model::text::Escaped;
use amsd_model::PackageInfo;

pub use crate::apk::copy_apk_entry;

/// Raise this whenever [`read`] makes something else of a manifest than it did in the last release.
/// The server then reads the manifests of installed packages again.
pub const READER_VERSION: u32 = 1;

/// The manifest of a package's folder, which has our own layout or is a Gradle module or project.
pub fn find_in_folder(folder: &Path) -> Option<PathBuf> {
    ["AndroidManifest.xml", "src/main/AndroidManifest.xml", "app/src/main/AndroidManifest.xml"]
        .into_iter()
        .map(|place| folder.join(place))
        .find(|path| path.exists())
}

/// A manifest that was read.
#[derive(Clone, Debug, PartialEq)]
pub struct Manifest {
    /// What it declares.
    pub info: PackageInfo,
    /// Where the package may not behave as it does on Android, in the order of the file.
    pub warnings: Vec<Diagnostic>,
    /// What kind of file it came from.
    pub format: Format,
    /// The manifest itself, without the APK around it.
    pub bytes: Vec<u8>,
}

/// The kinds of file that hold a manifest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// XML text.
    Source,
    /// Android's binary XML.
    Compiled,
    /// A zip archive with an `AndroidManifest.xml`.
    Apk,
}

/// An error in a manifest, or a warning about it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct Diagnostic {
    /// Where the element begins, counted from 1. A compiled manifest has the lines of its source.
    pub line: Option<u32>,
    /// The cause.
    pub message: String,
}

impl Diagnostic {
    fn new(message: impl Display) -> Self {
        Self { line: None, message: message.to_string() }
    }

    fn at(line: u32, message: impl Display) -> Self {
        Self { line: if line > 0 { Some(line) } else { None }, ..Self::new(message) }
    }

    /// As a compiler would print it: `FILE:LINE: CAUSE`.
    pub fn in_file(&self, file: impl Display) -> String {
        let line = self.line.map(|line| format!(":{line}")).unwrap_or_default();
        format!("{}{line}: {}", Escaped(file), Escaped(&self.message))
    }
}

impl Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        Escaped(&self.message).fmt(f)
    }
}

impl From<io::Error> for Diagnostic {
    fn from(error: io::Error) -> Self {
        Self::new(error)
    }
}

type Result<T> = std::result::Result<T, Diagnostic>;

/// Reads `file` from its start, telling the format by the content.
///
/// Of the `options`, the package name and the placeholders count.
pub fn read(mut file: impl Read + Seek, options: &InstallOptions) -> Result<Manifest> {
    let mut magic = Vec::new();
    file.rewind()?;
    file.by_ref().take(2).read_to_end(&mut magic)?;
    file.rewind()?;
    let in_apk = magic == b"PK";
    let bytes = if in_apk { apk::manifest_bytes(file)? } else { limits::read_manifest(file)? };
    let compiled = compiled::is_compiled(&bytes);
    let root = if compiled { compiled::parse(&bytes)? } else { source::parse(&bytes)? };
    let (info, warnings) = package::read(root, compiled, options)?;
    let format = match (in_apk, compiled) {
        (true, _) => Format::Apk,
        (false, true) => Format::Compiled,
        (false, false) => Format::Source,
    };
    Ok(Manifest { info, warnings, format, bytes })
}
