//! `content://com.example.notes/notes[/ID]`, with the columns `_id`, `title` and `body`.

use amsd_app::content::{ContentValues, Cursor, Query, Selection, SqlValue};
use amsd_app::{notify, Bundle, ContentProvider, Error, ProviderContext, Result, Uri};
use rusqlite::params_from_iter;
use rusqlite::types::ValueRef;

use crate::{sql, store};

pub struct Provider;

/// The id of the one note that `uri` names, or none if it names them all.
fn note_id(uri: &Uri) -> Result<Option<i64>> {
    let unknown = || Error::illegal_argument(format!("there is nothing at {uri}"));
    match uri.path_segments().collect::<Vec<_>>().as_slice() {
        [table] if table == "notes" => Ok(None),
        [table, id] if table == "notes" => id.parse().map(Some).map_err(|_| unknown()),
        _ => Err(unknown()),
    }
}

/// The title and the body, where `values` has them. It may have nothing else.
fn texts(values: &ContentValues) -> Result<[Option<&str>; 2]> {
    let texts = ["title", "body"].map(|column| values.get_str(column));
    if texts.iter().flatten().count() != values.iter().count() {
        return Err(Error::illegal_argument("a note has only the texts title and body"));
    }
    Ok(texts)
}

fn cell(value: ValueRef<'_>) -> SqlValue<'_> {
    match value {
        ValueRef::Integer(number) => number.into(),
        other => other.as_str().ok().into(),
    }
}

/// Tells the observers of `uri`, if any row has changed.
fn changed(cx: &ProviderContext, uri: &Uri, flags: u32, rows: usize) -> Result<usize> {
    if rows > 0 {
        cx.content_resolver().notify_change(uri, flags)?;
    }
    Ok(rows)
}

impl ContentProvider for Provider {
    fn query(&self, _: &ProviderContext, uri: &Uri, query: &Query) -> Result<Cursor> {
        let columns = match query.projection.as_slice() {
            [] => sql::COLUMNS.into(),
            names => names.iter().map(|name| sql::column(name)).collect::<Result<Vec<_>>>()?,
        };
        let (filter, values) = sql::filter(note_id(uri)?, &query.selection)?;
        let (list, order) = (columns.join(", "), sql::order(query.sort_order.as_deref())?);
        store::with(|database| {
            let mut select = database
                .prepare(&format!("SELECT {list} FROM notes WHERE {filter} ORDER BY {order}"))?;
            let mut rows = select.query(params_from_iter(values))?;
            let mut cursor = Cursor::new(columns.iter().copied());
            while let Some(row) = rows.next()? {
                let cells = (0..columns.len()).map(|index| cell(row.get_ref_unwrap(index)));
                cursor.add_row(cells).expect("one cell for each column");
            }
            Ok(cursor)
        })
    }

    fn insert(
        &self,
        cx: &ProviderContext,
        uri: &Uri,
        values: &ContentValues,
    ) -> Result<Option<Uri>> {
        if note_id(uri)?.is_some() {
            return Err(Error::illegal_argument("a note cannot be inserted into another"));
        }
        let [title, body] = texts(values)?.map(Option::unwrap_or_default);
        store::add(cx, title, body).map(Some)
    }

    fn update(
        &self,
        cx: &ProviderContext,
        uri: &Uri,
        values: &ContentValues,
        selection: &Selection,
    ) -> Result<usize> {
        let (filter, wanted) = sql::filter(note_id(uri)?, selection)?;
        let update = format!(
            "UPDATE notes SET title = coalesce(?, title), body = coalesce(?, body) WHERE {filter}"
        );
        let values = texts(values)?.into_iter().chain(wanted.iter().map(|it| Some(it.as_str())));
        changed(
            cx,
            uri,
            notify::UPDATE,
            store::with(|it| it.execute(&update, params_from_iter(values)))?,
        )
    }

    fn delete(&self, cx: &ProviderContext, uri: &Uri, selection: &Selection) -> Result<usize> {
        let (filter, values) = sql::filter(note_id(uri)?, selection)?;
        let delete = format!("DELETE FROM notes WHERE {filter}");
        changed(
            cx,
            uri,
            notify::DELETE,
            store::with(|it| it.execute(&delete, params_from_iter(values)))?,
        )
    }

    fn get_type(&self, _: &ProviderContext, uri: &Uri) -> Option<String> {
        let amount = note_id(uri).ok()?.map_or("dir", |_| "item");
        Some(format!("vnd.android.cursor.{amount}/vnd.example.note"))
    }

    /// `import` adds a note for each string in the extra `titles`, all or none.
    fn call(
        &self,
        cx: &ProviderContext,
        method: &str,
        _: Option<&str>,
        extras: &Bundle,
    ) -> Result<Bundle> {
        // A call has no URI, so the SDK has checked no permission for it.
        cx.enforce_calling_permission(crate::WRITE)?;
        let ("import", Some(titles)) = (method, extras.get_string_array("titles")) else {
            return Err(Error::illegal_argument(
                "the only method is import, with the array titles",
            ));
        };
        store::add_all(cx, titles.iter().map(|title| (title.as_str(), ""))).map(|_| Bundle::new())
    }
}
