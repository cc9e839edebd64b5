//! The wire forms and calls of activities.

use amsd_model::protocol::*;

use crate::aidl::amsd::activities as wire;

impl crate::Wire for ActivityMessage {
    type Form = wire::ActivityMessage::ActivityMessage;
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

/// The call table of activities; see [`activity_manager_calls`](crate::activity_manager_calls).
#[macro_export]
macro_rules! activity_calls {
    ($then:path) => {
        $then! {}
    };
}
