//! Who may use which content URI: by the provider's manifest, or by a grant.
//!
//! A grant is a permission on a single URI, which travels with an intent and ends with its owner.

mod access;
mod dump;
pub(crate) mod handover;
mod manager;
#[cfg(test)]
mod tests;

pub(crate) use self::access::UriAccess;
pub(crate) use self::dump::dump;
pub(crate) use self::manager::{GrantOwner, NeededGrants, UriGrantsManager};
