//! A released app gets a tombstone without being built again.

use amsd_e2e::puppet::Action;
use amsd_e2e::{manager, wait_until};

use crate::{device_or_skip, open, released};

#[test]
fn a_native_crash_has_the_apps_stack() {
    let device = device_or_skip!();
    device.tune("timeout.unwind", "10s");
    let app = released(&device, "com.old");
    open(&app);
    app.process().run(Action::Signal(11));
    let exit = wait_until("the exit is recorded", || {
        manager().get_historical_process_exit_reasons("com.old".into(), 0).unwrap().pop()
    });
    assert!(exit.trace.contains("signal 11 (SIGSEGV)"), "{exit:?}");
    assert!(exit.trace.contains("libpuppet.so ("), "{exit:?}");
}
