//! How large a manifest may be.

use std::fmt::Display;
use std::io::Read;

use crate::{Diagnostic, Result};

/// Bytes of a manifest, once it is unpacked; and of its names and values, once they are expanded.
pub const MANIFEST_BYTES: usize = 8 << 20;
/// Levels of nested elements.
pub const DEPTH: usize = 64;
/// Elements in all.
pub const ELEMENTS: usize = 50_000;
/// Attributes of one element.
pub const ATTRIBUTES: usize = 256;
/// Bytes of a value that is used, of an XML entity, and of the namespaces in force.
pub const VALUE_BYTES: usize = 4096;
/// Bytes of a package's name, which becomes the name of a folder. It is Android's limit.
pub const PACKAGE_NAME_BYTES: usize = 223;
/// Bytes of the name of a class, process, affinity or permission.
pub const NAME_BYTES: usize = 512;
/// Glob patterns in all, each of which may be tried on one intent.
pub const GLOBS: usize = 20_000;
/// Warnings that are shown; the rest are counted.
pub const WARNINGS: usize = 100;

pub(crate) fn exceeded(what: impl Display, limit: usize) -> String {
    format!("{what} is over the limit of {limit}")
}

pub(crate) fn read_manifest(from: impl Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    from.take(MANIFEST_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MANIFEST_BYTES {
        return Err(Diagnostic::new(exceeded("the manifest's size in bytes", MANIFEST_BYTES)));
    }
    Ok(bytes)
}
