//! The provider of `content://settings/{system,secure,global}[/NAME]`, in the system process.

mod table;
mod writers;

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use amsd_app::content::{ContentValues, Cursor, Query, Selection, SqlValue};
use amsd_app::{ContentProvider, ProviderContext};
use amsd_model::protocol::notify;
use amsd_model::{permission, Bundle, Error, Result, Uri, SYSTEM_UID};

use self::table::SettingsTable;
use self::writers::Writers;
use crate::log_failure;

/// Each namespace, with the permission to write it. Anyone may read.
const NAMESPACES: [(&str, &str); 3] = [
    ("system", permission::WRITE_SETTINGS),
    ("secure", permission::WRITE_SECURE_SETTINGS),
    ("global", permission::WRITE_SECURE_SETTINGS),
];
const COLUMNS: [&str; 3] = ["_id", "name", "value"];

pub(crate) struct SettingsProvider([Namespace; 3]);

struct Namespace {
    name: &'static str,
    write_permission: &'static str,
    table: SettingsTable,
    /// Shared by all namespaces.
    writers: Arc<Writers>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Namespace {
    fn uri_of(&self, name: &str) -> Uri {
        Uri::parse("content://settings").with_appended_path(self.name).with_appended_path(name)
    }

    fn set(&self, cx: &ProviderContext, name: &str, value: Option<&str>) -> Result<bool> {
        let uid = cx.calling_uid();
        if uid != SYSTEM_UID {
            cx.enforce_calling_permission(self.write_permission)?;
        }
        let changed = self.writers.run(uid, || self.table.set(uid, name, value))?;
        if changed {
            let flags = if value.is_some() { notify::UPDATE } else { notify::DELETE };
            log_failure(cx.content_resolver().notify_change(&self.uri_of(name), flags));
        }
        Ok(changed)
    }
}

impl SettingsProvider {
    pub fn open(dir: &Path, limit: usize) -> Self {
        let writers = Arc::new(Writers::default());
        Self(NAMESPACES.map(|(name, write_permission)| Namespace {
            name,
            write_permission,
            table: SettingsTable::open(dir, name, limit),
            writers: writers.clone(),
        }))
    }

    fn namespace(&self, name: &str) -> Result<&Namespace> {
        self.0.iter().find(|namespace| namespace.name == name).ok_or_else(|| {
            Error::illegal_argument(format!(
                "Invalid namespace {name:?}: use system, secure or global"
            ))
        })
    }

    /// The namespace, and the one setting if the URI or the selection names one.
    fn target(&self, uri: &Uri, selection: &Selection) -> Result<(&Namespace, Option<String>)> {
        let mut segments = uri.path_segments();
        let namespace = self.namespace(&segments.next().unwrap_or_default())?;
        match (segments.next(), segments.next(), selected_name(selection)?) {
            (Some(name), None, None) => Ok((namespace, Some(name.into()))),
            (None, _, name) => Ok((namespace, name.map(Into::into))),
            _ => Err(Error::illegal_argument(format!("{uri} names more than one setting"))),
        }
    }

    fn one_target(&self, uri: &Uri, selection: &Selection) -> Result<(&Namespace, String)> {
        let (namespace, name) = self.target(uri, selection)?;
        Ok((
            namespace,
            name.ok_or_else(|| Error::illegal_argument(format!("{uri} names no setting")))?,
        ))
    }
}

/// As on Android, the only conditions are `name = ?` and `name = 'NAME'`.
fn selected_name(selection: &Selection) -> Result<Option<&str>> {
    let Some(clause) = &selection.clause else { return Ok(None) };
    let bare = clause.trim().trim_start_matches('(').trim_end_matches(')');
    let wanted = bare.split_once('=').filter(|(column, _)| column.trim() == "name");
    let name = wanted.and_then(|(_, value)| match (value.trim(), selection.args.as_slice()) {
        ("?", [name]) => Some(name.as_str()),
        (literal, []) => ['\'', '"'].into_iter().find_map(|quote| {
            literal.strip_prefix(quote)?.strip_suffix(quote).filter(|name| !name.contains(quote))
        }),
        _ => None,
    });
    name.map(Some).ok_or_else(|| {
        Error::illegal_argument(format!(
            "settings are selected by name = ? or name = 'NAME', not by {clause:?}"
        ))
    })
}

fn value_of(values: &ContentValues) -> Result<String> {
    match values.get("value") {
        None | Some(SqlValue::Null | SqlValue::Blob(_)) => Err(needs_value()),
        Some(value) => Ok(value.to_string()),
    }
}

fn needs_value() -> Error {
    Error::illegal_argument("a setting needs a text or a number as its \"value\"")
}

impl ContentProvider for SettingsProvider {
    fn query(&self, _: &ProviderContext, uri: &Uri, query: &Query) -> Result<Cursor> {
        let (namespace, wanted) = self.target(uri, &query.selection)?;
        let mut columns = Vec::new();
        for name in &query.projection {
            let column =
                COLUMNS.iter().position(|known| known == name).filter(|it| !columns.contains(it));
            columns.push(column.ok_or_else(|| {
                Error::illegal_argument(format!("Invalid or repeated column: {name}"))
            })?);
        }
        if columns.is_empty() {
            columns.extend(0..COLUMNS.len());
        }
        let mut cursor = Cursor::new(columns.iter().map(|column| COLUMNS[*column]));
        for (id, (name, value)) in (1i64..).zip(namespace.table.read().iter()) {
            if wanted.as_deref().unwrap_or(name) == name {
                let cells = [id.into(), name.into(), value.into()];
                cursor.add_row(columns.iter().map(|column| cells[*column]))?;
            }
        }
        Ok(cursor)
    }

    fn insert(
        &self,
        cx: &ProviderContext,
        uri: &Uri,
        values: &ContentValues,
    ) -> Result<Option<Uri>> {
        let (namespace, name) = self.target(uri, &Selection::all())?;
        let name = name.as_deref().or(values.get_str("name")).unwrap_or_default();
        namespace.set(cx, name, Some(&value_of(values)?))?;
        Ok(Some(namespace.uri_of(name)))
    }

    fn update(
        &self,
        cx: &ProviderContext,
        uri: &Uri,
        values: &ContentValues,
        selection: &Selection,
    ) -> Result<usize> {
        let (namespace, name) = self.one_target(uri, selection)?;
        if namespace.table.read().get(&name).is_none() {
            return Ok(0);
        }
        namespace.set(cx, &name, Some(&value_of(values)?))?;
        Ok(1)
    }

    fn delete(&self, cx: &ProviderContext, uri: &Uri, selection: &Selection) -> Result<usize> {
        let (namespace, name) = self.one_target(uri, selection)?;
        namespace.set(cx, &name, None).map(usize::from)
    }

    fn get_type(&self, _: &ProviderContext, uri: &Uri) -> Option<String> {
        let (namespace, name) = self.target(uri, &Selection::all()).ok()?;
        let kind = if name.is_some() { "item" } else { "dir" };
        Some(format!("vnd.android.cursor.{kind}/{}", namespace.name))
    }

    /// Android's methods: `GET_system`, `PUT_secure`, `DELETE_global` and so on, with the name as `arg`.
    fn call(
        &self,
        cx: &ProviderContext,
        method: &str,
        arg: Option<&str>,
        extras: &Bundle,
    ) -> Result<Bundle> {
        let unknown =
            || Error::illegal_argument(format!("the settings provider has no method {method:?}"));
        let (verb, namespace) = method.split_once('_').ok_or_else(unknown)?;
        let (namespace, name, answer) =
            (self.namespace(namespace)?, arg.unwrap_or_default(), Bundle::new());
        match verb {
            "GET" => match namespace.table.read().get(name) {
                Some(value) => Ok(answer.with("value", value)),
                None => Ok(answer),
            },
            "PUT" => {
                let value = extras.get_string("value").ok_or_else(needs_value)?;
                namespace.set(cx, name, Some(value))?;
                Ok(answer)
            }
            "DELETE" => {
                Ok(answer.with("result_rows_deleted", i32::from(namespace.set(cx, name, None)?)))
            }
            _ => Err(unknown()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_selection_names_one_setting_or_is_refused() {
        for (selection, name) in [
            (Selection::all(), None),
            (Selection::new("name=?").arg("a' OR '1"), Some("a' OR '1")),
            (Selection::new(" (name = 'a=b')"), Some("a=b")),
            (Selection::new("name=\"a\""), Some("a")),
        ] {
            assert_eq!(selected_name(&selection), Ok(name));
        }
        for clause in ["name=?", "value='a'", "name='a' OR name='b'", "1", ""] {
            assert!(selected_name(&Selection::new(clause)).is_err(), "{clause}");
        }
    }
}
