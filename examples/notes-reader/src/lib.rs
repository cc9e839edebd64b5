//! Holds no permission, and still reads the one note that the user picks for it.

mod test;

use amsd_app::binder::{cast, from_status};
use amsd_app::content::Query;
use amsd_app::*;

use crate::aidl::com::example::notes::INotes::INotes;

#[allow(clippy::all)]
mod aidl {
    include!(concat!(env!("OUT_DIR"), "/aidl.rs"));
}

amsd_app::main!(App::new()
    .activity(".Main", Main::default)
    .instrumentation(".ReaderTest", test::ReaderTest::default));

const ALL_NOTES: &str = "content://com.example.notes/notes";
const PICK_NOTE: i32 = 1;

#[derive(Default)]
struct Main {
    /// Dropping it unbinds.
    notes: Option<ServiceConnection>,
}

impl Activity for Main {
    fn on_create(&mut self, cx: &ActivityContext, saved: Option<&Bundle>) {
        let service = Intent::explicit(ComponentName::new("com.example.notes", ".NotesService"));
        match cx.bind_service(service, bind_flags::AUTO_CREATE, |event| say(count(event))) {
            Ok(connection) => self.notes = Some(connection),
            Err(error) => say(Err(error)),
        }
        // An instance that is restored has asked already, and its result is on the way.
        if saved.is_none() {
            // The system asks the provider for the type of this URI, and finds the picker by it.
            let pick = Intent::new(intent::ACTION_PICK).with_data(ALL_NOTES);
            say(cx.start_activity_for_result(pick, PICK_NOTE).map(|_| "Pick a note.".into()));
        }
    }

    fn on_activity_result(&mut self, cx: &ActivityContext, result: ActivityResult) {
        match result.data.and_then(|intent| intent.data) {
            Some(note) if result.result_code == RESULT_OK => {
                say(read(cx, &note));
                // The grant is for that note alone, so this is refused.
                say(read(cx, &Uri::parse(ALL_NOTES)));
            }
            _ => say(Ok("No note was picked.".into())),
        }
    }
}

fn count(event: ServiceEvent) -> Result<String> {
    let ServiceEvent::Connected(_, binder) = event else {
        return Ok("The notes service is gone.".into());
    };
    let count = cast::<dyn INotes>(binder)?.count().map_err(from_status)?;
    Ok(format!("Notes in all: {count}."))
}

fn read(cx: &Context, uri: &Uri) -> Result<String> {
    let notes = cx.content_resolver().query(uri, &Query::all())?;
    let text = |column| notes.rows().next().and_then(|it| it.get_str(column)).unwrap_or_default();
    Ok(format!("Read {uri}: {:?}, {:?}", text("title"), text("body")))
}

fn say(what: Result<String>) {
    match what {
        Ok(text) => log::info!(target: "Reader", "{text}"),
        Err(error) => log::warn!(target: "Reader", "{error}"),
    }
}
