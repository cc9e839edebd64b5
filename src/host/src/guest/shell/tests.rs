//! Client, relay and agent together, with a socket in place of the serial port.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::os::fd::OwnedFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::thread;
use std::time::Duration;

use amsd_sys::PidFd;
use tempfile::TempDir;

use super::*;

struct Channel(TempDir);

impl Channel {
    fn new() -> Self {
        let dir = tempfile::tempdir().unwrap();
        let listener = UnixListener::bind(dir.path().join("socket")).unwrap();
        let (host, guest) = UnixStream::pair().unwrap();
        thread::spawn(move || relay::serve(listener, host));
        thread::spawn(move || agent::serve(OwnedFd::from(guest).into()));
        Self(dir)
    }

    fn connect(&self) -> UnixStream {
        UnixStream::connect(self.0.path().join("socket")).unwrap()
    }

    fn run(&self, request: &Request, input: Vec<u8>) -> (u8, Vec<u8>, Vec<u8>) {
        let (mut output, mut errors) = (Vec::new(), Vec::new());
        let status =
            client::run(self.connect(), request, Cursor::new(input), &mut output, &mut errors);
        (status.unwrap(), output, errors)
    }

    /// Starts `command` with endless input. Its output is the stream returned.
    fn start(&self, command: &str) -> BufReader<UnixStream> {
        let (mut sink, output) = UnixStream::pair().unwrap();
        let (socket, request) = (self.connect(), sh(command));
        thread::spawn(move || {
            client::run(socket, &request, io::repeat(0), &mut sink, &mut io::sink())
        });
        BufReader::new(output)
    }
}

fn sh(command: &str) -> Request {
    Request { command: Some(command.into()), ..Request::default() }
}

#[test]
fn streams_and_status_pass_through() {
    let done = Channel::new().run(&sh("cat; echo oops >&2; exit 7"), b"in".to_vec());
    assert_eq!(done, (7, b"in".to_vec(), b"oops\n".to_vec()));
}

#[test]
fn more_than_the_window_arrives_intact() {
    let data: Vec<u8> = (0..5 * WINDOW * CHUNK).map(|n| (n % 251) as u8).collect();
    assert!(Channel::new().run(&sh("cat"), data.clone()) == (0, data, Vec::new()));
}

#[test]
fn a_signal_is_reported_as_sh_would() {
    assert_eq!(Channel::new().run(&sh("kill -KILL $$"), Vec::new()).0, 137);
}

#[test]
fn a_background_process_does_not_hold_the_session() {
    let (status, output, _) = Channel::new().run(&sh("sleep 1000 & echo $!"), Vec::new());
    let sleeper = PidFd::open(String::from_utf8(output).unwrap().trim().parse().unwrap()).unwrap();
    assert_eq!((status, sleeper.exits_within(Duration::ZERO)), (0, false));
    sleeper.signal(nix::sys::signal::Signal::SIGKILL).unwrap();
}

#[test]
fn a_stalled_session_holds_up_no_other() {
    let channel = Channel::new();
    let mut stalled = channel.start("yes");
    stalled.read_exact(&mut [0]).unwrap();
    assert_eq!(channel.run(&sh("head -c 2000000 /dev/zero"), Vec::new()).1.len(), 2_000_000);
}

#[test]
fn a_command_ends_with_its_client() {
    let channel = Channel::new();
    let mut output = channel.start("trap '' PIPE; echo $$; while :; do echo; done");
    let mut pid = String::new();
    output.read_line(&mut pid).unwrap();
    let command = PidFd::open(pid.trim().parse().unwrap()).unwrap();
    drop(output);
    assert!(command.exits_within(Duration::from_secs(60)));
}
