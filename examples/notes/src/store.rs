//! The database, which all components of the process share.

use std::sync::Mutex;

use amsd_app::{notify, Context, Error, Result, Uri};
use rusqlite::Connection;

const SCHEMA: &str = "
    CREATE TABLE IF NOT EXISTS notes (
        -- An id is never used again, or a grant for a deleted note would open a new one.
        _id INTEGER PRIMARY KEY AUTOINCREMENT,
        title TEXT NOT NULL DEFAULT '',
        body TEXT NOT NULL DEFAULT ''
    );
    PRAGMA user_version = 1;";

/// The URI of all notes. That of one note has its id appended.
pub fn all_notes() -> Uri {
    Uri::parse("content://com.example.notes/notes")
}

pub fn note_uri(id: i64) -> Uri {
    all_notes().with_appended_path(&id.to_string())
}

/// Lends the database to `work`. It lies in the working directory, which is the app's own folder.
pub fn with<T>(work: impl FnOnce(&mut Connection) -> rusqlite::Result<T>) -> Result<T> {
    static DATABASE: Mutex<Option<Connection>> = Mutex::new(None);
    let mut database = DATABASE.lock().unwrap();
    let result = match &mut *database {
        Some(open) => work(open),
        None => Connection::open("notes.db").and_then(|new| {
            new.execute_batch(SCHEMA)?;
            work(database.insert(new))
        }),
    };
    result.map_err(|error| Error::illegal_state(format!("notes.db: {error}")))
}

/// Adds notes as one transaction, tells the observers, and returns the URI of the last.
pub fn add_all<'a>(cx: &Context, notes: impl Iterator<Item = (&'a str, &'a str)>) -> Result<Uri> {
    let last = with(|database| {
        let transaction = database.transaction()?;
        let mut insert = transaction.prepare("INSERT INTO notes (title, body) VALUES (?, ?)")?;
        let last = notes.into_iter().try_fold(0, |_, note| insert.insert(note))?;
        drop(insert);
        transaction.commit().map(|()| last)
    })?;
    cx.content_resolver().notify_change(&all_notes(), notify::INSERT)?;
    Ok(note_uri(last))
}

pub fn add(cx: &Context, title: &str, body: &str) -> Result<Uri> {
    add_all(cx, [(title, body)].into_iter())
}
