//! Activities, tasks and stacks.
//!
//! A call only changes the tree of tasks and marks it as changed. At the end of the step,
//! `lifecycle` compares the tree with what the apps were last told, and asks them for the
//! difference.
//!
//! The `ActivityTaskSupervisor` holds the state and the operations on one activity. On top of it,
//! the `ActivityStarter` and the controllers each take one group of calls.

mod check;
mod cleanup;
mod client;
mod device;
pub(crate) mod dump;
pub(crate) mod handover;
mod home;
mod importance;
mod index;
mod keys;
mod lifecycle;
mod manager;
mod queries;
mod recents;
mod record;
mod starter;
mod supervisor;
mod task;
mod task_controller;
mod task_order;
#[cfg(test)]
mod tests;
mod top_dump;
mod tree;
mod waits;
mod window;

pub(crate) use self::manager::ActivityTaskManager;
pub use self::recents::StoredRecents;
pub(crate) use self::record::Report;
