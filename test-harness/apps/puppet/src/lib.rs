//! A test app that plays any manifest, reports each callback and does as a test says.
//!
//! Tests use it through `amsd_e2e::puppet`. It talks to the test over Binder objects of its own,
//! of which the server knows nothing, so being driven changes no oom adj.

mod components;
mod perform;
mod stage;

use amsd_app::{App, ANY_CLASS};

use crate::components::Puppet;

amsd_app::main!(App::new()
    .application(Puppet::default)
    .activity(ANY_CLASS, Puppet::default)
    .service(ANY_CLASS, Puppet::default)
    .receiver(ANY_CLASS, Puppet::default)
    .provider(ANY_CLASS, Puppet::default)
    .instrumentation(ANY_CLASS, Puppet::default));
