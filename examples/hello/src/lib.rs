//! The smallest app: one activity that counts how often it was shown.

use amsd_app::{Activity, ActivityContext, App, Bundle};

amsd_app::main!(App::new().activity(".Main", Main::default));

#[derive(Default)]
struct Main {
    visits: i32,
}

impl Activity for Main {
    fn on_create(&mut self, _: &ActivityContext, saved: Option<&Bundle>) {
        self.visits = saved.and_then(|state| state.get_int("visits")).unwrap_or(0);
    }

    fn on_resume(&mut self, cx: &ActivityContext) {
        self.visits += 1;
        let name = cx.intent().extras.get_string("name").unwrap_or("world");
        log::info!(target: "Hello", "Hello, {name}! Visit {}.", self.visits);
    }

    // The count survives a rotation, and the death of the process in the background.
    fn on_save_instance_state(&mut self, _: &ActivityContext, state: &mut Bundle) {
        state.put("visits", self.visits);
    }
}
