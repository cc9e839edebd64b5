//! The wire forms and calls of providers.

use amsd_model::protocol::*;

use crate::aidl::amsd::providers as wire;

impl crate::Wire for ProviderMessage {
    type Form = wire::ProviderMessage::ProviderMessage;
    type Arg<'a> = &'a Self::Form;
    fn to_wire(&self) -> Self::Form {
        match *self {}
    }
    fn as_arg(form: &Self::Form) -> &Self::Form {
        form
    }
    fn from_wire(_: &Self::Form) -> amsd_model::Result<Self> {
        Err(amsd_model::Error::illegal_argument("no such message"))
    }
}

/// The call table of providers; see [`activity_manager_calls`](crate::activity_manager_calls).
#[macro_export]
macro_rules! provider_calls {
    ($then:path) => {
        $then! {}
    };
}
