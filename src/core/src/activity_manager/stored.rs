//! The content of the files that outlive a shutdown. The server reads and writes them.

use amsd_stored::{Format, ReadError};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Core;
use crate::activities::StoredRecents;
use crate::context::Base;
use crate::effect::Stored;
use crate::packages::{InstalledPackage, PackageSettings};
use crate::processes::StoredExitHistory;

#[derive(Serialize, Deserialize)]
struct Body<T> {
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
            return amsd_stored::encode(&Body { content: self });
        };
        let mut content = serde_json::to_value(package)?;
        for kind in ["activities", "services", "receivers", "providers"] {
            drop_unset(&mut content["info"][kind]);
        }
        amsd_stored::encode(&Body { content })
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
            !is_unset(field)
        }),
        _ => {}
    }
}

fn is_unset(field: &Value) -> bool {
    field.is_null() || field == false || field.as_array().is_some_and(Vec::is_empty)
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

pub(super) fn restore(core: &mut Core, part: &Stored, bytes: &[u8]) -> Result<Format, ReadError> {
    let Base { env, packages, processes, .. } = &mut core.base;
    match part {
        Stored::Package(name) => {
            let (package, format) = decode::<InstalledPackage>(bytes)?;
            if format == Format::Legacy {
                check_keys(bytes, &package)?;
            }
            if package.info.name != *name {
                let cause = format!("it describes another package, {}", package.info.name);
                return Err(ReadError::Damaged(cause));
            }
            let restored = packages.restore_package(&env.config, package);
            restored.map_err(|error| ReadError::Damaged(error.message))?;
            Ok(format)
        }
        Stored::PackageSettings => {
            let (settings, format) = decode(bytes)?;
            packages.restore_settings(settings);
            Ok(format)
        }
        Stored::ExitHistory => {
            let (history, format) = decode(bytes)?;
            processes.exit_info.restore(packages, history);
            Ok(format)
        }
        Stored::Recents => {
            let (recents, format) = decode(bytes)?;
            core.activities.restore_recents(core.base.view(), recents);
            Ok(format)
        }
    }
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<(T, Format), ReadError> {
    let (Body { content }, format) = amsd_stored::decode(bytes)?;
    Ok((content, format))
}

/// A record without a checksum may have a damaged key, which would read as an unset field: a
/// provider without its permission, for example.
fn check_keys(bytes: &[u8], package: &InstalledPackage) -> Result<(), ReadError> {
    let (written, _) = decode::<Value>(bytes)?;
    let read = serde_json::to_value(package).map_err(ReadError::damaged)?;
    match unknown_key(&written, &read) {
        Some(key) => Err(ReadError::Damaged(format!("it has the unknown key {key:?}"))),
        None => Ok(()),
    }
}

/// A key that is set in `written`, and that `read` does not have.
fn unknown_key<'a>(written: &'a Value, read: &Value) -> Option<&'a str> {
    match written {
        Value::Array(items) => {
            items.iter().enumerate().find_map(|(index, item)| unknown_key(item, &read[index]))
        }
        Value::Object(fields) => fields.iter().find_map(|(key, field)| match read.get(key) {
            Some(known) => unknown_key(field, known),
            None if is_unset(field) => None,
            None => Some(key.as_str()),
        }),
        _ => None,
    }
}
