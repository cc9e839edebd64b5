//! The fixture of the end-to-end tests, which run as root beside a running system.
//!
//! ```ignore
//! let device = Device::new();
//! device.install("com.a", r#"<activity android:name=".Main" android:exported="true"/>"#);
//! device.start("com.a/.Main");
//! assert_eq!(device.top().component, "com.a/com.a.Main");
//! ```
//!
//! Everything here panics when it fails, with the command and its output.

mod builds;
mod command;
mod device;
mod dumps;
mod environment;
mod log;
mod packages;
pub mod puppet;

pub use builds::{build_of, make_other_build};
pub use command::{quoted, wait_until, wait_until_true, Background, Output, WAIT_TIMEOUT};
pub use device::{manager, Device};
pub use dumps::{Activity, Process, Task};
pub use environment::{
    app_dir, checkout, conformance_dir, is_under_runner, kernel, soak_size, timeout_multiplier,
};
pub use packages::manifest;

/// Ends the test as skipped, and says why. Rust's test protocol has no such verdict, so the runner
/// reads the printed line. Under plain `cargo test` nothing would, so there the test fails instead
/// of passing.
#[macro_export]
macro_rules! skip {
    ($($reason:tt)+) => {{
        println!("SKIPPED: {}", format_args!($($reason)+));
        assert!($crate::is_under_runner(), "this test cannot run here; `./run test` skips it");
        return;
    }};
}
