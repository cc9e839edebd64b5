//! A panic on any thread ends the app, as an uncaught exception does on Android.

use std::backtrace::Backtrace;

use amsd_model::protocol::CrashInfo;
use amsd_model::text::truncated;

use crate::connection::Connection;
use crate::ActivityManager;

/// The most of a message, and of a backtrace, that is reported.
const MAX_TEXT: usize = 16 * 1024;

pub(crate) fn report_panics() {
    std::panic::set_hook(Box::new(|panic| {
        let payload = panic.payload();
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| payload.downcast_ref().copied()).unwrap_or("panic");
        let text = truncated(text, MAX_TEXT);
        let place = panic.location().map(|at| format!(" at {at}")).unwrap_or_default();
        // The thread that the zygote forked has no name that this copy of std knows.
        let is_main = nix::unistd::gettid() == nix::unistd::getpid();
        let thread = std::thread::current();
        let thread = if is_main { "main" } else { thread.name().unwrap_or("unnamed") };
        let crash = CrashInfo {
            message: format!("{text} (thread '{thread}' panicked{place})"),
            backtrace: truncated(&Backtrace::force_capture().to_string(), MAX_TEXT).into(),
        };
        let report =
            |connection| ActivityManager::of(connection).handle_application_crash(crash.clone());
        if !matches!(Connection::get().map(report), Some(Ok(()))) {
            log::error!(target: "AndroidRuntime", "{}\n{}", crash.message, crash.backtrace);
        }
        std::process::abort();
    }));
}
