//! The apps inside the amsd binary: Home, the tracer and the settings provider.

mod settings;
mod settings_table;
mod tracer;

use std::path::PathBuf;

use amsd_ipc::ActivityManagerProxy;

use self::settings::SettingsProvider;
use self::tracer::Tracer;
use crate::connection::Connection;
use crate::{activity_thread, App, ANY_CLASS};

/// The life of a process whose package has no code of its own. It returns only if it cannot attach.
///
/// Home is the tracer too: it has nothing to draw, and the server keeps it from going back.
pub fn run() -> i32 {
    activity_thread::run_app(|| {
        App::new()
            .application(|| Tracer)
            .activity(ANY_CLASS, || Tracer)
            .service(ANY_CLASS, || Tracer)
            .receiver(ANY_CLASS, || Tracer)
            .provider(ANY_CLASS, || Tracer)
            .instrumentation(ANY_CLASS, || Tracer)
    })
}

/// The main thread of the system process, inside the server. It returns only if it cannot attach.
pub fn run_system(manager: ActivityManagerProxy, start_seq: u64, settings_dir: PathBuf) {
    let limit = amsd_sys::load_config().unwrap_or_default().limit_settings_bytes;
    let app =
        || App::new().provider(ANY_CLASS, move || SettingsProvider::open(&settings_dir, limit));
    let connection = Connection::of_system(manager, start_seq.into());
    if let Err(error) = connection.and_then(|it| activity_thread::run(it, None, app)) {
        log::error!("the system process cannot attach: {error}");
    }
}
