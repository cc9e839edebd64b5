//! Registering as the window manager, for a compositor.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use amsd_ipc::{Dump, WindowManagerProxy, WindowManagerService};
use amsd_model::protocol::{Caller, WindowEvent};
use amsd_model::Result;

use crate::sync::lock;
use crate::{log_failure, ActivityManager};

/// Counts this process's registrations. Only the latest is repeated to a new server.
static REGISTRATIONS: AtomicU64 = AtomicU64::new(0);

struct Listener<F>(Mutex<F>);

impl<F: Send + 'static> Dump for Listener<F> {}

impl<F: FnMut(Vec<WindowEvent>) + Send + 'static> WindowManagerService for Listener<F> {
    fn on_events(&self, _: Caller, events: Vec<WindowEvent>) -> Result<()> {
        lock(&self.0)(events);
        Ok(())
    }
}

impl ActivityManager {
    /// Registers as the window manager, until this process ends or another one registers.
    ///
    /// `listener` gets the events of each decision, in order, on a Binder thread. They begin with
    /// [`WindowEvent::Reset`] and the present state, as they do again after a restart of the server.
    ///
    /// ```no_run
    /// use amsd_app::{ActivityManager, WindowEvent};
    ///
    /// ActivityManager::connect()?.set_window_manager(|events| {
    ///     for event in events {
    ///         if let WindowEvent::Visibility { component, visible, .. } = event {
    ///             println!("{component} visible={visible}");
    ///         }
    ///     }
    /// })?;
    /// # Ok::<(), amsd_app::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `Security` without the permission `MANAGE_ACTIVITY_TASKS`.
    pub fn set_window_manager(
        &self,
        listener: impl FnMut(Vec<WindowEvent>) + Send + 'static,
    ) -> Result<()> {
        let (calls, manager) =
            (self.calls(), WindowManagerProxy::serve(Arc::new(Listener(Mutex::new(listener)))));
        calls.register_window_manager(manager.clone())?;
        let number = REGISTRATIONS.fetch_add(1, Ordering::Relaxed) + 1;
        self.on_reconnect(move || {
            // The server refuses this if another process has registered since.
            if REGISTRATIONS.load(Ordering::Relaxed) == number {
                log_failure(calls.register_window_manager(manager.clone()));
            }
        });
        Ok(())
    }
}
