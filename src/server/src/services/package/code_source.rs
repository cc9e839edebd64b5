//! Copies a package's code from the file that its installer has sent.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use amsd_model::Error;

/// Where a package's code is copied from.
pub(crate) enum CodeSource {
    File(File),
    ApkEntry(File, String),
}

impl CodeSource {
    /// An error that is not the disk's holds an [`Error`].
    pub fn copy(self, out: &mut File, limit: usize) -> io::Result<()> {
        let most = (limit as u64).saturating_add(1);
        let copied = match self {
            Self::File(mut file) => {
                file.rewind().and_then(|()| io::copy(&mut file.take(most), out))?
            }
            Self::ApkEntry(apk, name) => amsd_manifest::copy_apk_entry(apk, &name, out, most)
                .map_err(|error| {
                    io::Error::other(Error::illegal_argument(format!(
                        "INSTALL_FAILED_INVALID_APK: {error}"
                    )))
                })?,
        };
        if copied == most {
            return Err(io::Error::other(Error::limit(
                "limit.code_bytes",
                limit,
                "the package's code is too large",
            )));
        }
        Ok(())
    }
}

/// A checksum. It only tells apart the code of packages that share a uid, and so trust
/// each other.
pub(super) fn digest(path: &Path) -> io::Result<u64> {
    const BLOCK: u64 = 1 << 16;
    let (file, mut block) = (File::open(path)?, Vec::new());
    let mut digest = file.metadata()?.len();
    while (&file).take(BLOCK).read_to_end(&mut block)? > 0 {
        block.resize(block.len().next_multiple_of(8), 0);
        for word in block.chunks_exact(8).filter_map(<[u8]>::first_chunk) {
            digest =
                (digest ^ u64::from_le_bytes(*word)).wrapping_mul(0x100_0000_01b3).rotate_left(29);
        }
        block.clear();
    }
    Ok(digest)
}
