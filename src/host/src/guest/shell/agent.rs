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

use super::frame::{Frame, FrameKind, FrameWriter};
use super::{window, Request, CHUNK};

/// The status of a command that could not be started, as in `sh`.
const NOT_RUN: u8 = 127;
/// How many reads follow the command's exit. They empty any pipe or terminal, so later output
/// comes from a background process.
const LAST_READS: usize = 64;

/// Serves sessions until `port` ends.
pub fn serve(port: File) -> io::Result<()> {
    let host = FrameWriter::new(port.try_clone()?);
    let mut port = BufReader::with_capacity(2 * CHUNK, port);
    let mut sessions = HashMap::new();
    while let Ok(Frame { session: id, kind, payload }) = Frame::read(&mut port) {
        match (kind, sessions.get(&id)) {
            (FrameKind::Run, None) => match Session::start(id, &payload, &host) {
                Ok(session) => {
                    sessions.insert(id, session);
                }
                Err(error) => {
                    host.send(
                        id,
                        FrameKind::Error,
                        format!("amsd: cannot run sh: {error}\n").as_bytes(),
                    )?;
                    host.send(id, FrameKind::Exit, &[NOT_RUN])?;
                }
            },
            (FrameKind::HangUp, _) => {
                sessions.remove(&id);
            }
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
    outputs: Vec<(FrameKind, File)>,
}

impl Session {
    fn start(id: u32, request: &[u8], host: &FrameWriter) -> io::Result<Self> {
        let request: Request = serde_json::from_slice(request)?;
        let (child, streams) = spawn(&request)?;
        let process = PidFd::open(child.id() as i32)?;
        let group = Pid::from_raw(child.id() as i32);
        let terminal =
            if request.terminal.is_some() { Some(streams.input.try_clone()?) } else { None };
        let ((input, chunks), (credits, acknowledged)) = (channel(), window());

        let (to_host, is_terminal) = (host.clone(), terminal.is_some());
        thread::Builder::new()
            .spawn(move || feed(id, chunks, streams.input, is_terminal, to_host))?;
        let to_host = host.clone();
        thread::Builder::new()
            .spawn(move || drain(id, child, streams.outputs, credits, to_host))?;
        Ok(Self { group, process, terminal, input, acknowledged })
    }

    fn handle(&self, kind: FrameKind, payload: Vec<u8>) {
        match (kind, &self.terminal) {
            (FrameKind::Input, _) => {
                let _ = self.input.send(payload);
            }
            (FrameKind::Ack, _) => {
                let _ = self.acknowledged.try_recv();
            }
            (FrameKind::Resize, Some(terminal)) => {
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
        let output = (FrameKind::Output, file(child.stdout.take().map(Into::into)));
        let errors = (FrameKind::Error, file(child.stderr.take().map(Into::into)));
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
    let streams =
        Streams { input: master.try_clone()?, outputs: vec![(FrameKind::Output, master)] };
    Ok((sh.spawn()?, streams))
}

/// Passes the client's input to the command.
fn feed(id: u32, chunks: Receiver<Vec<u8>>, mut input: File, is_terminal: bool, host: FrameWriter) {
    for chunk in chunks.iter().take_while(|chunk| !chunk.is_empty()) {
        if input.write_all(&chunk).and_then(|()| host.send(id, FrameKind::Ack, &[])).is_err() {
            return;
        }
    }
    if is_terminal {
        // A terminal cannot be half closed, so Ctrl-D ends its input.
        let _ = input.write_all(b"\x04");
    }
}

/// Passes the command's output to the client, and then its exit status.
fn drain(
    id: u32,
    mut child: Child,
    outputs: Vec<(FrameKind, File)>,
    credits: SyncSender<()>,
    host: FrameWriter,
) -> io::Result<()> {
    let send = |kind, chunk: &[u8]| {
        credits.send(()).map_err(|_| io::ErrorKind::BrokenPipe)?;
        host.send(id, kind, chunk)
    };
    let copied = PidFd::open(child.id() as i32).and_then(|process| copy(&process, outputs, send));
    let status = child.wait()?;
    let code = status.code().or(status.signal().map(|signal| 128 + signal));
    let status = match code {
        Some(code) if copied.is_ok() => code as u8,
        _ => u8::MAX,
    };
    host.send(id, FrameKind::Exit, &[status])
}

/// Sends what `outputs` bring until `process` has exited and they are empty.
fn copy(
    process: &PidFd,
    mut outputs: Vec<(FrameKind, File)>,
    send: impl Fn(FrameKind, &[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let mut chunk = vec![0; CHUNK];
    let mut reads_left = LAST_READS;
    while reads_left > 0 && !outputs.is_empty() {
        // The process is polled first, so that if it has exited, all its output shows as ready.
        let fds = [process.as_fd()].into_iter().chain(outputs.iter().map(|(_, file)| file.as_fd()));
        let mut fds: Vec<_> = fds.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
        poll(&mut fds, PollTimeout::NONE)?;
        let ready: Vec<bool> = fds.iter().map(|fd| fd.any() != Some(false)).collect();
        if !ready[1..].contains(&true) {
            break;
        }
        if ready[0] {
            reads_left -= 1;
        }
        for index in (0..outputs.len()).rev().filter(|index| ready[index + 1]) {
            let (kind, file) = &mut outputs[index];
            match file.read(&mut chunk) {
                Ok(length @ 1..) => send(*kind, &chunk[..length])?,
                _ => {
                    outputs.remove(index);
                }
            }
        }
    }
    Ok(())
}
