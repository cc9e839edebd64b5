//! The content of the files that outlive a shutdown. The server reads and writes them.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Core;
use crate::activities::StoredRecents;
use crate::context::Base;
use crate::effect::Stored;
use crate::packages::{InstalledPackage, PackageSettings};
use crate::processes::StoredExitHistory;

/// The version of every stored file. Raise it when an older amsd would misread a newer file.
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct File<T> {
    format: u32,
    content: T,
}

/// A copy of a part of the state, which can be written out after the state is let go.
#[derive(Serialize)]
#[serde(untagged)]
#[allow(missing_docs)] // Each is what the `Stored` of that name stands for.
pub enum StoredContent {
    Package(InstalledPackage),
    PackageSettings(PackageSettings),
    ExitHistory(StoredExitHistory),
    Recents(StoredRecents),
}

impl StoredContent {
    /// The bytes of the file.
    pub fn encode(&self) -> serde_json::Result<Vec<u8>> {
        let Self::Package(package) = self else {
            return serde_json::to_vec(&File { format: FORMAT, content: self });
        };
        let mut content = serde_json::to_value(package)?;
        for kind in ["activities", "services", "receivers", "providers"] {
            drop_unset(&mut content["info"][kind]);
        }
        serde_json::to_vec(&File { format: FORMAT, content })
    }
}

/// Most attributes of most components are not set, and reading them would be most of a boot.
fn drop_unset(value: &mut Value) {
    match value {
        Value::Array(items) => {
            for item in items {
                drop_unset(item);
            }
        }
        Value::Object(fields) => fields.retain(|_, field| {
            drop_unset(field);
            !(field.is_null() || field == false || field.as_array().is_some_and(Vec::is_empty))
        }),
        _ => {}
    }
}

pub(super) fn content(core: &Core, part: &Stored) -> Option<StoredContent> {
    let Base { packages, processes, .. } = &core.base;
    Some(match part {
        Stored::Package(name) => StoredContent::Package(packages.changeable(name).ok()?.clone()),
        Stored::PackageSettings => StoredContent::PackageSettings(packages.stored_settings()),
        Stored::ExitHistory => StoredContent::ExitHistory(processes.exit_info.stored()),
        Stored::Recents => StoredContent::Recents(core.activities.stored_recents()),
    })
}

pub(super) fn restore(core: &mut Core, part: &Stored, bytes: &[u8]) -> Result<(), String> {
    let Base { env, packages, processes, .. } = &mut core.base;
    match part {
        Stored::Package(name) => {
            let package: InstalledPackage = decode(bytes)?;
            if package.info.name != *name {
                return Err(format!("it describes another package, {}", package.info.name));
            }
            packages.restore_package(&env.config, package).map_err(|error| error.message)?;
        }
        Stored::PackageSettings => packages.restore_settings(decode(bytes)?),
        Stored::ExitHistory => processes.exit_info.restore(packages, decode(bytes)?),
        Stored::Recents => core.activities.restore_recents(core.base.view(), decode(bytes)?),
    }
    Ok(())
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    let other_format =
        |format| format!("it has format {format}, and this amsd reads format {FORMAT}");
    let text = std::str::from_utf8(bytes).map_err(|error| format!("it is damaged: {error}"))?;
    match serde_json::from_str::<File<T>>(text) {
        Ok(File { format: FORMAT, content }) => Ok(content),
        Ok(File { format, .. }) => Err(other_format(format)),
        Err(error) => match serde_json::from_str::<File<serde::de::IgnoredAny>>(text) {
            Ok(File { format, .. }) if format != FORMAT => Err(other_format(format)),
            _ => Err(format!("it is damaged: {error}")),
        },
    }
}
