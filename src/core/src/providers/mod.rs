//! Content providers, references to them and content observers.
//!
//! A provider has a record from the moment that its process is asked for it until that process
//! dies. The server hands out its Binder object and counts who holds it. It never calls it.

mod dump;
pub(crate) mod handover;
mod helper;
mod map;
mod observers;
mod requests;
#[cfg(test)]
mod tests;

pub(crate) use self::dump::dump;
pub(crate) use self::helper::ContentProviderHelper;
