//! What every service has beside its own calls: a view of its caller, and the dump transaction.

use std::io::Write;
use std::sync::Arc;

use amsd_model::protocol::Caller;
use amsd_model::Result;

use crate::aidl::amsd::app::IDumpable::{BnDumpable, IDumpable};
use crate::backend::{self, Binder};

/// The base of every service.
pub trait Dump: Send + Sync + 'static {
    /// Adds what the service knows to the kernel's word on who calls.
    fn identify(&self, caller: Caller) -> Caller {
        caller
    }

    /// Answers `dumpsys`. The caller owns the other end of `out`, and may never read it.
    fn dump(&self, _caller: Caller, _out: &mut dyn Write, _args: &[String]) -> Result<()> {
        Ok(())
    }
}

struct Stub<S>(Arc<S>);

crate::impl_dump!(Stub<S: Dump>, |stub, out, args| {
    stub.0.dump(stub.0.identify(backend::caller()), out, args)
});

impl<S: Dump> IDumpable for Stub<S> {}

/// Makes a Binder object that answers nothing but the dump transaction.
pub fn dump_service(service: Arc<impl Dump>) -> Binder {
    crate::new_binder!(BnDumpable, Stub(service)).as_binder()
}
