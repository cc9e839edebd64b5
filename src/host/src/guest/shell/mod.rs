//! The guest's shell: a `client` for each command, one `relay` on the host, one `agent` inside.
//!
//! All sessions share the guest's one serial port. Each side has at most [`WINDOW`] chunks of a
//! session unacknowledged, so a command that does not read, or a client that does not, holds up
//! only itself.

pub mod agent;
pub mod client;
mod frame;
pub mod relay;

use std::sync::mpsc::{sync_channel, Receiver, SyncSender};

use serde::{Deserialize, Serialize};

/// The most that one frame carries of a stream.
const CHUNK: usize = 32 * 1024 - frame::HEADER;
/// How many chunks may be under way.
const WINDOW: usize = 8;

/// A command for the guest's `sh`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Request {
    /// The command line. Without one, `sh` reads commands from its input.
    pub command: Option<String>,
    /// Where to run it, if the guest has that folder.
    pub dir: Option<String>,
    /// The terminal to give it, in place of pipes.
    pub terminal: Option<Terminal>,
}

/// What a command is told of the client's terminal.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Terminal {
    /// The value of `TERM`.
    pub kind: String,
    /// Rows and columns.
    pub size: (u16, u16),
}

/// Flow control: the sender spends a credit on each chunk, and an acknowledgement returns one.
fn window() -> (SyncSender<()>, Receiver<()>) {
    sync_channel(WINDOW)
}

#[cfg(test)]
mod tests;
