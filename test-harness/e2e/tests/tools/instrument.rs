//! `am instrument`.

use amsd_app::Bundle;
use amsd_e2e::puppet::{Action, Puppet};
use amsd_e2e::Device;

use crate::{assert_lines, line_of};

fn with_runner(device: &Device) -> Puppet {
    let runner = r#"<instrumentation android:name=".Runner" android:targetPackage="com.a"/>"#;
    Puppet::install_with(device, "com.a", runner, "")
}

#[test]
fn statuses_and_the_result_are_printed() {
    let device = Device::new();
    let app = with_runner(&device);
    let status = Bundle::new().with("test", "t").with("stream", "a\n\x1b.");
    app.on("Instrumentation", "run", [Action::SendStatus(1, status)]);
    assert_lines(
        &device.sh("am instrument -w -r -e k v com.a/.Runner"),
        &[
            r"INSTRUMENTATION_STATUS: stream=a\n\u{1b}.",
            "INSTRUMENTATION_STATUS: test=t",
            "INSTRUMENTATION_STATUS_CODE: 1",
            "INSTRUMENTATION_RESULT: k=v",
            "INSTRUMENTATION_CODE: -1",
        ],
    );
    assert_eq!(device.sh("am instrument -w -e stream OK com.a"), "a\n\\u{1b}.OK");
}

#[test]
fn a_failed_test_a_crash_and_a_missing_runner_each_fail_the_command() {
    let device = Device::new();
    let app = with_runner(&device);
    app.on("Instrumentation", "run", [Action::SendStatus(-2, Bundle::new())]);
    line_of(&device.fails("am instrument -w com.a"), "INSTRUMENTATION_STATUS_CODE: -2");
    app.on("Instrumentation", "run", [Action::Panic("boom".into())]);
    line_of(&device.fails("am instrument -w com.a"), "INSTRUMENTATION_RESULT: shortMsg={*}");
    line_of(
        &device.fails("am instrument -w com.a/.Gone"),
        "INSTRUMENTATION_FAILED: com.a/com.a.Gone",
    );
    assert_eq!(device.fails("am instrument com.b"), "Error: No instrumentation found for: com.b\n");
}

#[test]
fn without_waiting_the_runner_still_runs() {
    let device = Device::new();
    let app = with_runner(&device);
    assert_eq!(device.sh("am instrument com.a"), "");
    app.wait_for("Instrumentation", "run");
}
