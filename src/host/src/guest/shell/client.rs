//! Runs one command in the guest.

use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::mpsc::{Receiver, SyncSender};
use std::thread;

use nix::sys::signal::{SigSet, Signal};
use nix::sys::termios::{cfmakeraw, tcgetattr, tcsetattr, SetArg, Termios};

use super::frame::{Frame, FrameKind, FrameWriter};
use super::{window, Request, Terminal, CHUNK};

/// Runs `request` over `socket`, and returns its exit status.
///
/// The error has the kind `ConnectionAborted` if the guest went away first.
pub fn run(
    socket: UnixStream,
    request: &Request,
    input: impl Read + Send + 'static,
    output: &mut dyn Write,
    errors: &mut dyn Write,
) -> io::Result<u8> {
    let relay = FrameWriter::new(socket.try_clone()?);
    relay.send(0, FrameKind::Run, &serde_json::to_vec(request)?).map_err(guest_gone)?;
    let _raw = if request.terminal.is_some() { RawMode::enter(relay.clone()) } else { None };
    let (credits, acknowledged) = window();
    let to_guest = relay.clone();
    thread::spawn(move || send_input(input, &to_guest, &credits));

    let status = receive_output(&socket, &relay, &acknowledged, output, errors);
    // The input thread has a copy of the socket, and may wait for input for ever.
    let _ = socket.shutdown(Shutdown::Both);
    status
}

/// Copies the command's output until it exits, and returns its status.
fn receive_output(
    socket: &UnixStream,
    relay: &FrameWriter,
    acknowledged: &Receiver<()>,
    output: &mut dyn Write,
    errors: &mut dyn Write,
) -> io::Result<u8> {
    let mut frames = BufReader::new(socket);
    loop {
        let frame = Frame::read(&mut frames).map_err(guest_gone)?;
        let stream: &mut dyn Write = match frame.kind {
            FrameKind::Output => output,
            FrameKind::Error => errors,
            FrameKind::Exit => return Ok(frame.payload.first().copied().unwrap_or(u8::MAX)),
            // The guest has taken a chunk of input, so another may be sent.
            _ => {
                let _ = acknowledged.try_recv();
                continue;
            }
        };
        stream.write_all(&frame.payload)?;
        stream.flush()?;
        // If the guest is gone, the frames that it had sent are still to be read.
        let _ = relay.send(0, FrameKind::Ack, &[]);
    }
}

fn guest_gone(error: io::Error) -> io::Error {
    match error.kind() {
        ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset | ErrorKind::BrokenPipe => {
            io::Error::new(ErrorKind::ConnectionAborted, "the guest has gone away")
        }
        ErrorKind::WouldBlock => io::Error::new(ErrorKind::TimedOut, "the guest does not answer"),
        _ => error,
    }
}

fn send_input(
    mut input: impl Read,
    relay: &FrameWriter,
    credits: &SyncSender<()>,
) -> io::Result<()> {
    let mut chunk = vec![0; CHUNK];
    while credits.send(()).is_ok() {
        let length = input.read(&mut chunk).unwrap_or(0);
        relay.send(0, FrameKind::Input, &chunk[..length])?;
        if length == 0 {
            break;
        }
    }
    Ok(())
}

/// This process's terminal, as the guest should know it.
pub fn own_terminal() -> Terminal {
    Terminal { kind: std::env::var("TERM").unwrap_or_else(|_| "vt100".into()), size: size() }
}

fn size() -> (u16, u16) {
    amsd_sys::terminal::size(io::stdout()).unwrap_or((24, 80))
}

/// While this lives, keys such as Ctrl-C and changes of size go to the guest's terminal.
struct RawMode(Termios);

impl RawMode {
    fn enter(relay: FrameWriter) -> Option<Self> {
        let before = tcgetattr(io::stdin()).ok()?;
        let mut raw = before.clone();
        cfmakeraw(&mut raw);
        tcsetattr(io::stdin(), SetArg::TCSADRAIN, &raw).ok()?;
        let resized = SigSet::from(Signal::SIGWINCH);
        if resized.thread_block().is_ok() {
            thread::spawn(move || -> io::Result<()> {
                loop {
                    resized.wait()?;
                    relay.send(0, FrameKind::Resize, &serde_json::to_vec(&size())?)?;
                }
            });
        }
        Some(Self(before))
    }
}

impl Drop for RawMode {
    fn drop(&mut self) {
        let _ = tcsetattr(io::stdin(), SetArg::TCSADRAIN, &self.0);
    }
}
