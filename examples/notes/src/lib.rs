//! Notes in SQLite, with one component of each kind.

mod picker;
mod provider;
mod service;
mod sql;
mod store;

use amsd_app::{App, Broadcast, BroadcastReceiver, BroadcastResult, Context, RESULT_OK};

amsd_app::main!(App::new()
    .provider(".Provider", || provider::Provider)
    .activity(".Picker", picker::Picker::default)
    .service(".NotesService", || service::NotesService)
    .receiver(".AddNote", || AddNote));

/// The permission to change notes, where the manifest cannot ask for it.
const WRITE: &str = "com.example.notes.WRITE";

/// Adds a note: `am broadcast -a com.example.notes.ADD -p com.example.notes --es title Milk`.
///
/// Until the app has run once, that also needs `--include-stopped-packages`.
struct AddNote;

impl BroadcastReceiver for AddNote {
    fn on_receive(&mut self, cx: &Context, mut broadcast: Broadcast) {
        let extra = |name| broadcast.intent().extras.get_string(name).unwrap_or_default();
        match store::add(cx, extra("title"), extra("body")) {
            Ok(uri) if broadcast.is_ordered() => {
                let data = Some(uri.as_str().into());
                broadcast.set_result(BroadcastResult { code: RESULT_OK, data, extras: None });
            }
            Ok(_) => {}
            Err(error) => log::error!(target: "Notes", "the note is not added: {error}"),
        }
    }
}
