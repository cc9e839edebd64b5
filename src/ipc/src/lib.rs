//! The one crate that knows which Binder library is in use.
