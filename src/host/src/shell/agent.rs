//! The guest's end of the serial port: it runs the commands.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{channel, Receiver, Sender, SyncSender};
use std::thread;
use std::time::Duration;

use amsd_sys::PidFd;
use nix::fcntl::{fcntl, FcntlArg, FdFlag};
use nix::poll::{poll, PollFd, PollFlags, PollTimeout};
use nix::pty::openpty;
use nix::sys::signal::{killpg, Signal};
use nix::unistd::Pid;

use super::frame::{Frame, Kind, Outlet};
use super::{window, Request, CHUNK};

/// The status of a command that could not be started, as in `sh`.
const NOT_RUN: u8 = 127;
/// More reads than a pipe or terminal can hold: what follows is from a background process.
const LAST_READS: usize = 64;

/// Serves sessions until `port` ends.
pub fn serve(port: File) -> io::Result<()> {
    let host = Outlet::new(port.try_clone()?);
    let mut port = BufReader::with_capacity(2 * CHUNK, port);
    let mut sessions = HashMap::new();
    while let Ok(Frame { session: id, kind, payload }) = Frame::read(&mut port) {
        match (kind, sessions.get(&id)) {
            (Kind::Run, None) => match Session::start(id, &payload, &host) {
                Ok(session) => drop(sessions.insert(id, session)),
                Err(error) => {
                    host.send(
                        id,
                        Kind::Error,
                        format!("amsd: cannot run sh: {error}\n").as_bytes(),
                    )?;
                    host.send(id, Kind::Exit, &[NOT_RUN])?;
                }
            },
            (Kind::HangUp, _) => drop(sessions.remove(&id)),
            (_, Some(session)) => session.handle(kind, payload),
            _ => {}
        }
    }
    Ok(())
}

/// A command and its client. Dropping it hangs up on the command.
struct Session {
    group: Pid,
    process: PidFd,
    terminal: Option<File>,
    input: Sender<Vec<u8>>,
    acknowledged: Receiver<()>,
}

/// Our ends of a command's standard streams.
struct Streams {
    input: File,
    outputs: Vec<(Kind, File)>,
}

impl Session {
    fn start(id: u32, request: &[u8], host: &Outlet) -> io::Result<Self> {
        let request: Request = serde_json::from_slice(request)?;
        let (child, streams) = spawn(&request)?;
        let process = PidFd::open(child.id() as i32)?;
        let group = Pid::from_raw(child.id() as i32);
        let terminal = request.terminal.map(|_| streams.input.try_clone()).transpose()?;
        let ((input, chunks), (places, acknowledged)) = (channel(), window());

        let (to_host, is_terminal) = (host.clone(), terminal.is_some());
        thread::Builder::new()
            .spawn(move || feed(id, chunks, streams.input, is_terminal, to_host))?;
        let to_host = host.clone();
        thread::Builder::new().spawn(move || drain(id, child, streams.outputs, places, to_host))?;
        Ok(Self { group, process, terminal, input, acknowledged })
    }

    fn handle(&self, kind: Kind, payload: Vec<u8>) {
        match (kind, &self.terminal) {
            (Kind::Input, _) => drop(self.input.send(payload)),
            (Kind::Ack, _) => drop(self.acknowledged.try_recv()),
            (Kind::Resize, Some(terminal)) => {
                if let Ok(size) = serde_json::from_slice(&payload) {
                    let _ = amsd_sys::terminal::set_size(terminal, size);
                }
            }
            _ => {}
        }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // What a finished command left in the background runs on.
        if !self.process.exits_within(Duration::ZERO) {
            let _ = killpg(self.group, Signal::SIGHUP);
        }
    }
}

fn spawn(request: &Request) -> io::Result<(Child, Streams)> {
    let mut sh = Command::new(if request.terminal.is_some() { "setsid" } else { "sh" });
    if request.terminal.is_some() {
        sh.args(["-c", "sh"]);
    }
    if let Some(command) = &request.command {
        sh.args(["-c", command]);
    }
    sh.current_dir(request.dir.as_deref().filter(|dir| Path::new(dir).is_dir()).unwrap_or("/"));

    let Some(terminal) = &request.terminal else {
        sh.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = sh.process_group(0).spawn()?;
        let file = |pipe: Option<OwnedFd>| File::from(pipe.expect("the stream is piped"));
        let input = file(child.stdin.take().map(Into::into));
        let output = (Kind::Output, file(child.stdout.take().map(Into::into)));
        let errors = (Kind::Error, file(child.stderr.take().map(Into::into)));
        return Ok((child, Streams { input, outputs: vec![output, errors] }));
    };
    let pty = openpty(None, None)?;
    for end in [&pty.master, &pty.slave] {
        fcntl(end, FcntlArg::F_SETFD(FdFlag::FD_CLOEXEC))?;
    }
    amsd_sys::terminal::set_size(&pty.master, terminal.size)?;
    sh.env("TERM", &terminal.kind).env("PS1", r"amsd:\w # ");
    sh.stdin(pty.slave.try_clone()?).stdout(pty.slave.try_clone()?).stderr(pty.slave);
    let master = File::from(pty.master);
    let streams = Streams { input: master.try_clone()?, outputs: vec![(Kind::Output, master)] };
    Ok((sh.spawn()?, streams))
}

/// Passes the client's input to the command.
fn feed(id: u32, chunks: Receiver<Vec<u8>>, mut input: File, is_terminal: bool, host: Outlet) {
    for chunk in chunks.iter().take_while(|chunk| !chunk.is_empty()) {
        if input.write_all(&chunk).and_then(|()| host.send(id, Kind::Ack, &[])).is_err() {
            return;
        }
    }
    if is_terminal {
        // A terminal's input has no end but Ctrl-D.
        let _ = input.write_all(b"\x04");
    }
}

/// Passes the command's output to the client, and then its exit status.
fn drain(
    id: u32,
    mut child: Child,
    outputs: Vec<(Kind, File)>,
    places: SyncSender<()>,
    host: Outlet,
) -> io::Result<()> {
    let send = |kind, chunk: &[u8]| {
        places.send(()).map_err(|_| io::ErrorKind::BrokenPipe)?;
        host.send(id, kind, chunk)
    };
    let copied = PidFd::open(child.id() as i32).and_then(|process| copy(&process, outputs, send));
    let status = child.wait()?;
    let code = status.code().or(status.signal().map(|signal| 128 + signal));
    host.send(id, Kind::Exit, &[copied.ok().and(code).map_or(u8::MAX, |code| code as u8)])
}

/// Sends what `outputs` bring until `process` has exited and they are empty.
fn copy(
    process: &PidFd,
    mut outputs: Vec<(Kind, File)>,
    send: impl Fn(Kind, &[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let mut chunk = vec![0; CHUNK];
    let mut reads_left = LAST_READS;
    while reads_left > 0 && !outputs.is_empty() {
        // The process comes first: once it is seen gone, all that it wrote is seen too.
        let fds = [process.as_fd()].into_iter().chain(outputs.iter().map(|(_, file)| file.as_fd()));
        let mut fds: Vec<_> = fds.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
        poll(&mut fds, PollTimeout::NONE)?;
        let ready: Vec<bool> = fds.iter().map(|fd| fd.any() != Some(false)).collect();
        if !ready[1..].contains(&true) {
            break;
        }
        reads_left -= usize::from(ready[0]);
        for index in (0..outputs.len()).rev().filter(|index| ready[index + 1]) {
            let (kind, file) = &mut outputs[index];
            match file.read(&mut chunk) {
                Ok(length @ 1..) => send(*kind, &chunk[..length])?,
                _ => drop(outputs.remove(index)),
            }
        }
    }
    Ok(())
}
