//! The service `activity`. The core answers most calls; the functions here answer the `server` rows.

mod attach;
mod fgs_log;
mod open_file;
mod service_dump;
mod uid_observers;
mod upgrade;

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use amsd_dump::{DumpOptions, Section};
use amsd_ipc::call_types::*;
use amsd_ipc::{activity_manager_calls, ActivityManagerService, Dump};
use amsd_sys::clock;

use self::attach::*;
use self::fgs_log::*;
use self::open_file::*;
use self::service_dump::*;
use self::uid_observers::*;
use self::upgrade::*;
use super::calls::answer_calls;
use super::dump::write_dump;
use crate::state::apply;
use crate::system::System;

/// How long `dumpsys activity top` waits for the app, and how often it checks meanwhile.
const TOP_DUMP_TIMEOUT: Duration = Duration::from_secs(1);
const TOP_DUMP_POLL: Duration = Duration::from_millis(5);

pub(crate) struct ActivityService {
    system: Arc<System>,
}

impl ActivityService {
    pub fn new(system: Arc<System>) -> Self {
        Self { system }
    }

    fn collect_dump(&self, caller: Caller, mut options: DumpOptions) -> Result<amsd_dump::Dump> {
        // Of the section's names, only this one reaches into the apps.
        let asks_services =
            !options.json && options.args.first().is_some_and(|name| name == "service");
        let section = options.take_section()?;
        if section == Section::Top {
            self.await_top_dump(caller)?;
        }
        let dump = self.system.lock().core().dump(caller, section, &options)?;
        match dump {
            amsd_dump::Dump::Services(records) if asks_services => {
                let dump = dump_service_clients(&self.system, caller, records);
                Ok(amsd_dump::Dump::ServiceClients(dump))
            }
            dump => Ok(dump),
        }
    }

    /// Gives the top app a moment to describe itself. The state is not locked meanwhile.
    fn await_top_dump(&self, caller: Caller) -> Result<()> {
        apply!(self.system.lock(), request_top_dump(caller))?;
        let timeout = self.system.lock().core().config().scaled(TOP_DUMP_TIMEOUT);
        let deadline = clock::monotonic() + timeout;
        while self.system.lock().core().awaits_top_dump() && clock::monotonic() < deadline {
            std::thread::sleep(TOP_DUMP_POLL);
        }
        Ok(())
    }
}

impl ActivityManagerService for ActivityService {
    activity_manager_calls!(answer_calls);
}

impl Dump for ActivityService {
    fn identify(&self, caller: Caller) -> Caller {
        self.system.identify(caller)
    }

    fn dump(&self, caller: Caller, out: &mut dyn Write, args: &[String]) -> Result<()> {
        write_dump(&self.system, caller, out, args, &|options| self.collect_dump(caller, options))
    }
}

/// The core has no randomness, so the secret of a new pending intent is drawn here.
fn get_pending_intent(
    system: &System,
    caller: Caller,
    request: PendingIntentRequest,
) -> Result<Option<PendingIntentToken>> {
    let secret = u128::from_ne_bytes(amsd_sys::random_bytes());
    apply!(system.lock(), get_pending_intent(caller, request, secret))
}

fn register_window_manager(
    system: &System,
    caller: Caller,
    manager: WindowManagerProxy,
) -> Result<()> {
    let mut state = system.lock();
    apply!(state, claim_window_manager(caller))?;
    state.window_manager.register(manager);
    apply!(state, set_window_manager_registered(true));
    Ok(())
}

/// Holds the lock until the watchdog ends the server.
fn hang(system: &System, caller: Caller) -> Result<()> {
    let state = system.lock();
    state.core().enforce_permission(caller, "android.permission.SET_ACTIVITY_WATCHER", "hang")?;
    state.watchdog.set_operation("hang");
    loop {
        std::thread::park();
    }
}
