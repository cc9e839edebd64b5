//! How important each process is, and what follows from that: its oom adj, freezing, and kills.
//!
//! This sits above the areas of components, which it only reads. A process has a state of its `own`
//! from what runs in it. Through each of its `links` it inherits another from a client, and it
//! takes the best of each part. The `solver` finds the result for the processes that a change can
//! reach, `lru` spreads the cached ones over their levels, and the `adjuster` acts on it.

mod adjuster;
mod explain;
mod freezer;
pub(crate) mod handover;
mod inputs;
mod links;
mod lru;
mod memory;
mod own;
mod solver;

pub(crate) use self::adjuster::OomAdjuster;
pub(crate) use self::explain::explain_process;
pub(crate) use self::inputs::Components;
