//! A test that runs inside the app: `am instrument -w com.example.reader/.ReaderTest`.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use amsd_app::*;

/// Checks that the reader asks for a note, and stays in front when the user picks none.
#[derive(Default)]
pub struct ReaderTest {
    instances: Arc<AtomicUsize>,
    stages: Mutex<Vec<Stage>>,
    asked_for: Mutex<Vec<Intent>>,
}

impl ReaderTest {
    fn check(&self, cx: &InstrumentationContext) -> Result<()> {
        cx.start_activity_sync(cx.intent_for(".Main"))?;
        cx.run_on_main_sync(|| ());
        let pick = Intent::new(intent::ACTION_PICK).with_data(crate::ALL_NOTES);
        if self.instances.load(Ordering::Relaxed) != 1 {
            return Err(Error::illegal_state("there is not exactly one instance"));
        }
        if *self.asked_for.lock().unwrap() != [pick] {
            return Err(Error::illegal_state("it did not ask for a note once"));
        }
        if self.stages.lock().unwrap().last() != Some(&Stage::Resumed) {
            return Err(Error::illegal_state("it is not resumed"));
        }
        Ok(())
    }
}

impl Instrumentation for ReaderTest {
    fn prepare(&self, app: App) -> App {
        let instances = self.instances.clone();
        app.activity(".Main", move || {
            instances.fetch_add(1, Ordering::Relaxed);
            crate::Main::default()
        })
    }

    fn on_start_activity(&self, intent: &Intent) -> Option<(i32, Option<Intent>)> {
        self.asked_for.lock().unwrap().push(intent.clone());
        Some((RESULT_CANCELED, None))
    }

    fn on_activity_stage(&self, _: &ActivityContext, stage: Stage) {
        self.stages.lock().unwrap().push(stage);
    }

    fn run(&self, cx: &InstrumentationContext) -> (i32, Bundle) {
        match self.check(cx) {
            Ok(()) => (RESULT_OK, Bundle::new().with("stream", "OK (1 test)\n")),
            Err(error) => {
                (RESULT_CANCELED, Bundle::new().with("stream", format!("FAILED: {error}\n")))
            }
        }
    }
}
