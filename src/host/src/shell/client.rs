//! Runs one command in the guest.

use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::mpsc::SyncSender;
use std::thread;

use nix::sys::signal::{SigSet, Signal};
use nix::sys::termios::{cfmakeraw, tcgetattr, tcsetattr, SetArg, Termios};

use super::frame::{Frame, Kind, Outlet};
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
    let relay = Outlet::new(socket.try_clone()?);
    relay.send(0, Kind::Run, &serde_json::to_vec(request)?).map_err(guest_gone)?;
    let _raw = request.terminal.as_ref().and_then(|_| RawMode::enter(relay.clone()));
    let (places, acknowledged) = window();
    let to_guest = relay.clone();
    thread::spawn(move || send_input(input, &to_guest, &places));

    let mut frames = BufReader::new(&socket);
    let mut next = || {
        let frame = Frame::read(&mut frames).map_err(guest_gone)?;
        let stream: &mut dyn Write = match frame.kind {
            Kind::Output => output,
            Kind::Error => errors,
            Kind::Exit => return Ok(Some(frame.payload.first().copied().unwrap_or(u8::MAX))),
            _ => return Ok(acknowledged.try_recv().ok().and(None)),
        };
        stream.write_all(&frame.payload).and_then(|()| stream.flush())?;
        // If the guest is gone, the frames that it had sent are still to be read.
        let _ = relay.send(0, Kind::Ack, &[]);
        Ok(None)
    };
    let status = std::iter::repeat_with(&mut next).find_map(Result::transpose);
    // The input thread has a copy of the socket, and may wait for input for ever.
    let _ = socket.shutdown(Shutdown::Both);
    status.unwrap_or(Ok(u8::MAX))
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

fn send_input(mut input: impl Read, relay: &Outlet, places: &SyncSender<()>) -> io::Result<()> {
    let mut chunk = vec![0; CHUNK];
    while places.send(()).is_ok() {
        let length = input.read(&mut chunk).unwrap_or(0);
        relay.send(0, Kind::Input, &chunk[..length])?;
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
    fn enter(relay: Outlet) -> Option<Self> {
        let before = tcgetattr(io::stdin()).ok()?;
        let mut raw = before.clone();
        cfmakeraw(&mut raw);
        tcsetattr(io::stdin(), SetArg::TCSADRAIN, &raw).ok()?;
        let resized = SigSet::from(Signal::SIGWINCH);
        if resized.thread_block().is_ok() {
            thread::spawn(move || -> io::Result<()> {
                loop {
                    resized.wait()?;
                    relay.send(0, Kind::Resize, &serde_json::to_vec(&size())?)?;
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
