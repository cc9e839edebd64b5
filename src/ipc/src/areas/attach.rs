//! The wire forms and calls by which a process attaches and is sent messages.

use amsd_model::protocol::{Message, ProtocolVersion, Transaction};
use amsd_model::{BinderHandle, BindingId, Error, ProviderId, Publication, Result};

use crate::aidl::amsd::app as wire;
use crate::{parcelable, union, Wire};

parcelable!(Transaction = wire::ClientTransaction { sequence, items });

union!(Message = wire::Message { Process(_), Activity(_), Service(_), Broadcast(_), Provider(_) });

impl Wire for ProtocolVersion {
    type Form = i32;
    type Arg<'a> = i32;

    fn to_wire(&self) -> i32 {
        self.0.to_wire()
    }

    fn as_arg(form: &i32) -> i32 {
        *form
    }

    fn from_wire(version: i32) -> Result<Self> {
        if version < 1 {
            return Err(Error::illegal_argument(format!("{version} is no protocol version")));
        }
        Ok(Self(version.unsigned_abs()))
    }
}

/// A Binder object that a process has published, for a server that has lost it.
#[derive(Clone, Debug)]
pub struct PublishedBinder(pub Publication, pub BinderHandle);

impl Wire for PublishedBinder {
    type Form = wire::PublishedBinder::PublishedBinder;
    type Arg<'a> = &'a Self::Form;

    fn to_wire(&self) -> Self::Form {
        let (binding, provider) = match self.0 {
            Publication::Service(binding) => (binding.to_wire(), 0),
            Publication::Provider(provider) => (0, provider.to_wire()),
        };
        Self::Form { binding, provider, binder: self.1.to_wire() }
    }

    fn as_arg(form: &Self::Form) -> &Self::Form {
        form
    }

    fn from_wire(form: &Self::Form) -> Result<Self> {
        let publication = match (form.binding, form.provider) {
            (binding, 0) => Publication::Service(BindingId::from_wire(binding)?),
            (0, provider) => Publication::Provider(ProviderId::from_wire(provider)?),
            _ => return Err(Error::illegal_argument("a published object has two ids")),
        };
        Ok(Self(publication, BinderHandle::from_form(&form.binder)?))
    }
}

/// The call table of attaching; see [`activity_manager_calls`](crate::activity_manager_calls).
#[macro_export]
macro_rules! attach_calls {
    ($then:path $(, $($first:tt)*)?) => {
        $then! {
            $($($first)*)?
            /// The first call of a process that the zygote started. Returns its first messages.
            #[doc(hidden)]
            server fn attach_application(thread: ApplicationThread, start_seq: ProcessId) -> Transaction = attachApplication;
            /// Lets a process that the zygote did not start get callbacks.
            #[doc(hidden)]
            server fn attach_client(thread: ApplicationThread, name: String) -> () = attachClient;
            /// As `attach_application`, for a process that can read messages newer than version 1.
            #[doc(hidden)]
            server fn attach_application_with_version(thread: ApplicationThread, start_seq: ProcessId, version: ProtocolVersion) -> Transaction = attachApplicationWithVersion;
            /// As `attach_client`, for a process that can read messages newer than version 1.
            #[doc(hidden)]
            server fn attach_client_with_version(thread: ApplicationThread, name: String, version: ProtocolVersion) -> () = attachClientWithVersion;
            /// Attaches to a server that has taken over.
            #[doc(hidden)]
            server fn reattach(thread: ApplicationThread, received: u64, published: Vec<PublishedBinder>) -> () = reattach;
            /// Returns the message that was too large for a one-way call.
            #[doc(hidden)]
            server fn fetch_transaction() -> Transaction = fetchTransaction;
            /// Asks for an idle message once nothing is under way.
            #[doc(hidden)]
            report fn wait_for_idle(wait: WaitId) -> () = waitForIdle;
            /// Changes a timeout or limit until the next boot, and returns its old value.
            command fn tune(key: String, value: String) -> String = tune;
            /// Blocks the server until its watchdog restarts it.
            server fn hang() -> () = hang;
            /// Replaces the server with the amsd binary at `path`, as `amsd upgrade` does.
            #[doc(hidden)]
            server fn upgrade(path: String) -> () = upgrade;
        }
    };
}
