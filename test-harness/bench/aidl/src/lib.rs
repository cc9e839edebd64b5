//! The interfaces of the benchmark's own services.

#[allow(missing_docs, clippy::all, clippy::undocumented_unsafe_blocks)]
mod generated {
    include!(concat!(env!("OUT_DIR"), "/bench.rs"));
}

pub use generated::amsd::bench::IEcho::{BnEcho, IEcho};
pub use generated::amsd::bench::IProbe::{BnProbe, IProbe};

/// The action that the app's service listens for.
pub const ACTION_PING: &str = "amsd.bench.PING";
/// The extra that makes it do so.
pub const EXTRA_LISTEN: &str = "listen";
