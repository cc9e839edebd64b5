//! What travels between client, relay and agent.

use std::io::{self, Read, Write};
use std::sync::{Arc, Mutex, PoisonError};

/// Bytes before the payload: session, kind and length.
pub const HEADER: usize = 9;
/// Enough for any command line, which `sh` gets as a single argument.
const MAX_PAYLOAD: usize = 256 * 1024;

/// What a frame means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameKind {
    /// To the agent: run this `Request`.
    Run,
    /// To the agent: standard input. An empty one ends it.
    Input,
    /// To the agent: the terminal's new size.
    Resize,
    /// To the agent: the client is gone.
    HangUp,
    /// To the client: standard output.
    Output,
    /// To the client: standard error.
    Error,
    /// To the client: the exit status, in one byte.
    Exit,
    /// Either way: a chunk has been passed on.
    Ack,
}

const KINDS: [FrameKind; 8] = {
    use FrameKind::*;
    [Run, Input, Resize, HangUp, Output, Error, Exit, Ack]
};

/// One message. A client leaves `session` zero, and the relay fills it in.
#[derive(Debug, PartialEq, Eq)]
pub struct Frame {
    pub session: u32,
    pub kind: FrameKind,
    pub payload: Vec<u8>,
}

impl Frame {
    /// Reads the next frame.
    pub fn read(from: &mut impl Read) -> io::Result<Self> {
        let mut header = [0; HEADER];
        from.read_exact(&mut header)?;
        let [s0, s1, s2, s3, kind, length @ ..] = header;
        let length = u32::from_le_bytes(length) as usize;
        let kind = match KINDS.get(usize::from(kind)) {
            Some(kind) if length <= MAX_PAYLOAD => *kind,
            _ => return Err(io::Error::other("malformed frame")),
        };
        let mut payload = vec![0; length];
        from.read_exact(&mut payload)?;
        Ok(Self { session: u32::from_le_bytes([s0, s1, s2, s3]), kind, payload })
    }
}

/// A stream to which several threads write whole frames.
#[derive(Clone)]
pub struct FrameWriter(Arc<Mutex<dyn Write + Send>>);

impl FrameWriter {
    pub fn new(stream: impl Write + Send + 'static) -> Self {
        Self(Arc::new(Mutex::new(stream)))
    }

    /// Writes one frame.
    pub fn send(&self, session: u32, kind: FrameKind, payload: &[u8]) -> io::Result<()> {
        if payload.len() > MAX_PAYLOAD {
            return Err(io::Error::other("the command is too long"));
        }
        let length = (payload.len() as u32).to_le_bytes();
        let bytes = [&session.to_le_bytes()[..], &[kind as u8], &length, payload].concat();
        self.0.lock().unwrap_or_else(PoisonError::into_inner).write_all(&bytes)
    }
}
