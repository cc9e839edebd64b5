//! The Binder interfaces of amsd, generated from the AIDL files beside this crate.

/// One module for each AIDL package, at the same path as under Soong.
#[allow(missing_docs, clippy::all, clippy::undocumented_unsafe_blocks)]
pub mod aidl {
    include!(concat!(env!("OUT_DIR"), "/aidl.rs"));
}
