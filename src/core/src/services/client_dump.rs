//! Asks a service to describe itself, for `dumpsys activity service`.

use amsd_model::protocol::{Caller, ServiceMessage};
use amsd_model::{permission, ComponentName, Error, ErrorKind, ProcessId, Result, WaitId};

use super::record::Life;
use crate::Core;

impl Core {
    /// Asks a running service for its dump, and returns the process that will answer.
    ///
    /// The answer goes to the thread that writes the dump, so the core keeps nothing.
    pub fn request_service_dump(
        &mut self,
        caller: Caller,
        name: ComponentName,
        request: WaitId,
    ) -> Result<ProcessId> {
        self.enforce_permission(caller, permission::DUMP, "dump ActivityManager")?;
        let not_running = || Error::illegal_state("The service is not running.");
        let service = *self.services.by_name.get(&name).ok_or_else(not_running)?;
        let Some(Life::Running(host)) = self.services.records.get(&service).map(|it| it.life)
        else {
            return Err(not_running());
        };
        if !self.try_send(host, ServiceMessage::Dump { service, request }.into()) {
            let cause = "The app was not asked: its SDK is older than Service.dump.";
            return Err(Error::new(ErrorKind::Unsupported, cause));
        }
        Ok(host)
    }
}
