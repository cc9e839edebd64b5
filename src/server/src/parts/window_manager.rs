//! Sends window events to the registered window manager, without ever waiting for it.

use std::time::Duration;

use amsd_core::Core;
use amsd_ipc::WindowManagerProxy;
use amsd_model::protocol::WindowEvent;
use amsd_model::ErrorKind;
use amsd_sys::clock;

/// The state of a large system does not fit one transaction.
const EVENTS_PER_CALL: usize = 256;
/// The driver does not say when a full buffer has room again.
const RETRY: Duration = Duration::from_secs(1);

/// The registered window manager, if there is one. Nothing is queued for it: one that cannot keep
/// up is sent the whole state later, and one that has died is unregistered.
#[derive(Default)]
pub(crate) struct WindowManagerLink {
    manager: Option<WindowManagerProxy>,
    /// The events of the present step.
    events: Vec<WindowEvent>,
    /// When to send the whole state, in place of the events until then.
    resync_at: Option<Duration>,
    /// It has died, or has yet to register with the server that took over.
    gone: bool,
}

impl WindowManagerLink {
    /// Replaces the window manager. The next flush sends it the whole state.
    pub fn register(&mut self, manager: WindowManagerProxy) {
        *self = Self { manager: Some(manager), resync_at: Some(Duration::ZERO), ..Self::default() };
    }

    pub fn push(&mut self, event: WindowEvent) {
        self.events.push(event);
    }

    /// When to [`flush`](Self::flush) even if there are no events.
    pub fn resync_due(&self) -> Option<Duration> {
        self.resync_at
    }

    /// Whether a flush has found no window manager since this was last asked.
    pub fn take_gone(&mut self) -> bool {
        std::mem::take(&mut self.gone)
    }

    /// Sends the events so far, or the whole state of `core` if that is due.
    pub fn flush(&mut self, core: &Core) {
        let mut events = std::mem::take(&mut self.events);
        if let Some(time) = self.resync_at {
            if time > clock::monotonic() {
                return;
            }
            self.resync_at = None;
            events = core.window_state();
        } else if events.is_empty() {
            return;
        }
        let Some(manager) = &self.manager else {
            self.gone = true;
            return;
        };
        for part in events.chunks(EVENTS_PER_CALL) {
            let Err(error) = manager.on_events(&part.to_vec()) else { continue };
            if error.kind == ErrorKind::DeadObject {
                self.manager = None;
                self.gone = true;
                return;
            }
            self.resync_at = Some(clock::monotonic() + RETRY);
            break;
        }
    }
}
