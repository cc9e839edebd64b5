//! Lets the user hand one note to another app, which needs no permission for it.

use amsd_app::content::Query;
use amsd_app::intent::flags::GRANT_READ_URI_PERMISSION;
use amsd_app::{Activity, ActivityContext, Bundle, Intent, Result, RESULT_OK};

use crate::store;

const KEY_DOWN: i32 = 20;
const KEY_ENTER: i32 = 66;

/// There is no screen, so it logs the note that is marked. DPAD_DOWN moves on, and ENTER picks.
#[derive(Default)]
pub struct Picker {
    position: i32,
}

impl Picker {
    /// Logs the marked note, and returns its id.
    fn show_marked(&self, cx: &ActivityContext) -> Result<Option<i64>> {
        let query = Query::all().columns(["_id", "title"]).sort_by("_id DESC");
        let notes = cx.content_resolver().query(&store::all_notes(), &query)?;
        let marked = notes.rows().nth(self.position as usize % notes.len().max(1));
        let title = marked.and_then(|note| note.get_str("title"));
        log::info!(target: "Notes", "Marked: {:?}", title.unwrap_or("there are no notes"));
        Ok(marked.and_then(|note| note.get_i64("_id")))
    }

    fn pick_marked(&self, cx: &ActivityContext) -> Result<()> {
        let Some(id) = self.show_marked(cx)? else { return Ok(()) };
        // The grant lasts for as long as the activity that gets this result.
        let note = Intent::default().with_data(store::note_uri(id));
        cx.set_result(RESULT_OK, Some(note.with_flags(GRANT_READ_URI_PERMISSION)));
        cx.finish()
    }
}

fn log_failure<T>(result: Result<T>) {
    if let Err(error) = result {
        log::error!(target: "Notes", "{error}");
    }
}

impl Activity for Picker {
    fn on_create(&mut self, cx: &ActivityContext, saved: Option<&Bundle>) {
        self.position = saved.and_then(|state| state.get_int("position")).unwrap_or(0);
        log_failure(self.show_marked(cx));
    }

    fn on_save_instance_state(&mut self, _: &ActivityContext, state: &mut Bundle) {
        state.put("position", self.position);
    }

    fn on_key_down(&mut self, cx: &ActivityContext, code: i32) -> bool {
        match code {
            KEY_DOWN => {
                self.position += 1;
                log_failure(self.show_marked(cx));
            }
            KEY_ENTER => log_failure(self.pick_marked(cx)),
            _ => return false,
        }
        true
    }
}
