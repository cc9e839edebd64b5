//! The window manager's seat, and the dumps that are about what is on the screen.

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use amsd_core::DumpOptions;
use amsd_ipc::call_types::*;
use amsd_ipc::Dump;
use amsd_sys::clock;

use crate::state::State;
use crate::system::System;
use crate::TAG;

/// The state of a large system does not fit one transaction.
const EVENTS_PER_CALL: usize = 256;
/// The driver does not say when a full buffer has room again.
const RETRY: Duration = Duration::from_secs(1);
/// How long `dumpsys activity top` waits for the app, and how often it looks meanwhile.
const TOP_DUMP_TIMEOUT: Duration = Duration::from_secs(1);
const TOP_DUMP_POLL: Duration = Duration::from_millis(5);

/// The registered window manager. Nothing is queued for it: one that cannot keep up is sent the
/// whole state later, and one that has died loses the seat.
#[derive(Default)]
pub(crate) struct Seat {
    manager: Option<WindowManagerProxy>,
    /// The events of the present step.
    pub events: Vec<WindowEvent>,
    /// When to send the whole state, in place of the events until then.
    pub resync_at: Option<Duration>,
}

impl State {
    /// Sends the window manager what this step means for it. Never waits.
    pub fn flush_window_events(&mut self) {
        let mut events = std::mem::take(&mut self.seat.events);
        match self.seat.resync_at {
            Some(time) if time <= clock::monotonic() => events = self.core.window_state(),
            None if !events.is_empty() => {}
            _ => return,
        }
        self.seat.resync_at = None;
        let send = |manager: &WindowManagerProxy| {
            events.chunks(EVENTS_PER_CALL).try_for_each(|part| manager.on_events(&part.to_vec()))
        };
        match self.seat.manager.as_ref().map(send) {
            Some(Ok(())) => {}
            Some(Err(error)) if error.kind != ErrorKind::DeadObject => {
                self.seat.resync_at = Some(clock::monotonic() + RETRY);
            }
            // It has died, or has yet to register with the server that took over.
            _ => {
                log::info!(target: TAG, "The window manager is gone");
                self.seat = Seat::default();
                self.seat_window_manager(false);
            }
        }
    }
}

impl System {
    pub(crate) fn register_window_manager(
        &self,
        caller: Caller,
        manager: WindowManagerProxy,
    ) -> Result<()> {
        let mut state = self.lock();
        state.core.enforce_permission(
            caller,
            permission::MANAGE_ACTIVITY_TASKS,
            "register a window manager",
        )?;
        state.seat =
            Seat { manager: Some(manager), events: Vec::new(), resync_at: Some(Duration::ZERO) };
        state.seat_window_manager(true);
        Ok(())
    }

    /// For `dumpsys activity top`, gives the app a moment to describe itself. The state is not held meanwhile.
    pub(crate) fn prepare_activity_dump(&self, caller: Caller, args: &[String]) -> Result<()> {
        if DumpOptions::parse(args)?.args.first().is_some_and(|section| section == "top") {
            self.lock().request_top_dump(caller)?;
            let deadline = clock::monotonic() + self.config.scaled(TOP_DUMP_TIMEOUT);
            while self.lock().core.awaits_top_dump() && clock::monotonic() < deadline {
                std::thread::sleep(TOP_DUMP_POLL);
            }
        }
        Ok(())
    }
}

/// The service `window`, which only answers `dumpsys`.
pub(crate) struct WindowService(pub Arc<System>);

impl Dump for WindowService {
    fn identify(&self, caller: Caller) -> Caller {
        self.0.identify(caller)
    }

    fn dump(&self, caller: Caller, out: &mut dyn Write, args: &[String]) -> Result<()> {
        self.0.dump(caller, out, || self.0.lock().core.dump_window(caller, args))
    }
}
