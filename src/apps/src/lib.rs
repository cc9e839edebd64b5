//! The apps inside the amsd binary: Home, the tracer and the settings provider.

mod settings;
mod tracer;

use std::path::PathBuf;

use amsd_app::{App, ANY_CLASS};
use amsd_ipc::ActivityManagerProxy;
use amsd_model::Result;

use crate::settings::SettingsProvider;
use crate::tracer::Tracer;

/// Runs a process whose package has no code of its own. It returns only if it cannot attach.
///
/// Home is the tracer too: it has nothing to draw, and the server keeps Back from finishing it.
pub fn run_tracer() -> i32 {
    amsd_app::run_app(|| {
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
    amsd_app::builtin::run_in_server(manager, start_seq, || {
        App::new().provider(ANY_CLASS, move || SettingsProvider::open(&settings_dir, limit))
    });
}

/// Logs the failure of a call whose caller can do nothing about it, as the SDK does.
fn log_failure<T>(result: Result<T>) {
    if let Err(error) = result {
        log::warn!(target: "ActivityThread", "{error}");
    }
}
