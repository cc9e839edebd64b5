//! The client's end of a bound service.

use amsd_ipc::Binder;
use amsd_model::protocol::{BindRequest, Message, ServiceMessage};
use amsd_model::{ActivityId, ComponentName, Error, Intent, Result};

use crate::{ActivityManager, Registration};

/// A connection to a service. Dropping it unbinds.
pub type ServiceConnection = Registration;

/// What happens to a connection, with the name of its service.
#[derive(Clone, Debug)]
pub enum ServiceEvent {
    /// Here is the service's own object, for [`binder::cast`](crate::binder::cast).
    Connected(ComponentName, Binder),
    /// The service's `on_bind` gave no object.
    NullBinding(ComponentName),
    /// The service is gone. It is connected again if it returns.
    Disconnected(ComponentName),
    /// This connection will never be connected again. Drop it, and bind anew.
    BindingDied(ComponentName),
}

impl ServiceEvent {
    fn of(message: Message) -> Option<Self> {
        let Message::Service(message) = message else { return None };
        Some(match message {
            ServiceMessage::Connected { component, binder, .. } => {
                Self::Connected(component, binder.object::<Binder>()?.clone())
            }
            ServiceMessage::NullBinding { component, .. } => Self::NullBinding(component),
            ServiceMessage::Disconnected { component, .. } => Self::Disconnected(component),
            ServiceMessage::BindingDied { component, .. } => Self::BindingDied(component),
            _ => return None,
        })
    }
}

pub(crate) fn not_found(intent: &Intent) -> Error {
    Error::illegal_argument(format!("No service found for {intent}"))
}

impl ActivityManager {
    /// Connects to a service, with bits of [`bind_flags`](crate::bind_flags).
    ///
    /// # Errors
    ///
    /// `IllegalArgument` if there is no such service, or the intent names neither a component nor a
    /// package. `Security` if the service is not exported or needs a permission that the caller
    /// lacks.
    pub fn bind_service(
        &self,
        intent: Intent,
        flags: u64,
        on_event: impl FnMut(ServiceEvent) + Send + 'static,
    ) -> Result<ServiceConnection> {
        self.bind(intent, flags, None, on_event)
    }

    pub(crate) fn bind(
        &self,
        intent: Intent,
        flags: u64,
        activity: Option<ActivityId>,
        mut on_event: impl FnMut(ServiceEvent) + Send + 'static,
    ) -> Result<ServiceConnection> {
        let connection = Registration::new(
            *self,
            move |message| {
                if let Some(event) = ServiceEvent::of(message) {
                    on_event(event);
                }
            },
            |manager, id| manager.unbind_service(id.into()).map(drop),
        )?;
        let (wanted, resolved_type) = (intent.without_extras(), self.resolve_type(&intent));
        let request =
            BindRequest { intent, resolved_type, connection: connection.id(), flags, activity };
        if !self.calls().bind_service(request)? {
            return Err(not_found(&wanted));
        }
        Ok(connection)
    }
}
