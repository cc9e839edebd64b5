//! `dumpsys activity permissions`.

use std::fmt::{self, Display};
use std::sync::Arc;

use amsd_model::text::Escaped;
use amsd_model::Uid;
use serde::{Deserialize, Serialize};

/// `dumpsys activity permissions`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UriGrantsDump {
    /// The grants, by the uid that holds them.
    pub uri_grants: Vec<UriGrant>,
}

/// The right of one package to one URI.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UriGrant {
    /// The URI.
    pub uri: String,
    /// Whether it covers all that lies under the URI.
    pub prefix: bool,
    /// Whether it allows reading.
    pub read: bool,
    /// Whether it allows writing.
    pub write: bool,
    /// The same two, as an intent's flags.
    #[serde(skip)]
    pub mode: u32,
    /// The provider's package.
    pub source: Arc<str>,
    /// The package that holds it.
    pub target: Arc<str>,
    /// That package's uid.
    pub uid: Uid,
    /// What it ends with, such as `activity 7`, or `none`.
    pub owner: String,
}

impl Display for UriGrantsDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "ACTIVITY MANAGER URI PERMISSIONS (dumpsys activity permissions)")?;
        if self.uri_grants.is_empty() {
            return writeln!(f, "  (nothing)");
        }
        writeln!(f, "  Granted Uri Permissions:")?;
        for of_uid in self.uri_grants.chunk_by(|a, b| a.uid == b.uid) {
            writeln!(f, "  * UID {} holds:", of_uid[0].uid)?;
            for UriGrant { uri, prefix, mode, source, target, owner, .. } in of_uid {
                let prefix = if *prefix { " [prefix]" } else { "" };
                writeln!(f, "    UriPermission{{{}{prefix}}}", Escaped(uri))?;
                write!(f, "      sourcePkg={} targetPkg={}", Escaped(source), Escaped(target))?;
                writeln!(f, " mode={mode:#x} owner={owner}")?;
            }
        }
        Ok(())
    }
}
