//! What the server and the zygote say to each other: one message in each packet.

use std::io;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::path::PathBuf;

use amsd_model::{Code, Pid, Uid};
use bincode::Options;
use nix::errno::Errno;
use nix::sys::socket::{self, AddressFamily, MsgFlags, SockFlag, SockType};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// The first byte of each message. Just after an upgrade the new server reads the old zygote's last
/// reports, so a build that raises this must still read the notices of earlier versions.
const VERSION: u8 = 1;
/// The longest message.
pub(crate) const MAX_MESSAGE: usize = 16 * 1024;

/// A process to start.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SpawnRequest {
    /// The number that the process attaches with. A second request for it starts nothing.
    pub start_seq: u64,
    /// The name that `ps` shows.
    pub name: String,
    /// The uid, and the gid.
    pub uid: Uid,
    /// What to run.
    pub code: Code,
    /// The private folder, made if it is missing. An isolated process has none.
    pub data_dir: Option<PathBuf>,
    /// A shell command to run the process under, such as `strace -f`.
    pub invoke_with: Option<String>,
    /// Whether to hold the process, with its code loaded, until a debugger attaches.
    pub wait_for_debugger: bool,
}

/// From the server to the zygote.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Request {
    /// Start a process.
    Spawn(SpawnRequest),
    /// Kill and forget every app. The number tells this request from an earlier server's.
    Reset(u64),
}

/// From the zygote or the reaper to the server.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Notice {
    /// News of a process.
    Report(Report),
    /// Answers [`Request::Reset`].
    Reset(u64),
    /// A new zygote runs. The last one may have read a request and died before answering.
    Restarted,
}

/// News of a process.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Report {
    /// It exists. This is sent before it runs any of the app's code.
    Started {
        /// From the request.
        start_seq: u64,
        /// Its pid.
        pid: Pid,
    },
    /// It could not be made, or has ended because its code could not be loaded.
    Failed {
        /// From the request.
        start_seq: u64,
        /// Why, in words for the user. The app may have chosen them.
        cause: String,
    },
    /// It has ended. This is sent before its pid can be reused.
    Exited {
        /// From the request.
        start_seq: u64,
        /// Its pid.
        pid: Pid,
        /// How.
        status: WaitStatus,
    },
}

/// How a process ended, as `wait` reports it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum WaitStatus {
    /// It exited with this code.
    Code(i32),
    /// This signal ended it.
    Signal(i32),
    /// It outlived its reaper, so another process collected its status.
    Unknown,
}

/// The wire form of [`Request`] and [`Notice`].
pub trait Message: Serialize + DeserializeOwned {
    /// The bytes of one packet. Fails if they would not fit.
    fn encode(&self) -> io::Result<Vec<u8>> {
        let mut bytes = vec![VERSION];
        let too_long =
            |_| io::Error::other(format!("it takes over {MAX_MESSAGE} bytes to describe"));
        codec().serialize_into(&mut bytes, self).map_err(too_long)?;
        Ok(bytes)
    }

    /// The reverse of [`encode`](Self::encode), for any bytes.
    fn decode(bytes: &[u8]) -> io::Result<Self> {
        let decoded = match bytes {
            [VERSION, body @ ..] => codec().deserialize(body).map_err(|error| error.to_string()),
            _ => Err("the server and the zygote are of different versions: restart amsd".into()),
        };
        decoded.map_err(|cause| io::Error::new(io::ErrorKind::InvalidData, cause))
    }
}

impl Message for Request {}
impl Message for Notice {}
impl Message for SpawnRequest {}

fn codec() -> impl Options {
    bincode::DefaultOptions::new().with_limit(MAX_MESSAGE as u64 - 1)
}

/// One end of a pair of packet sockets.
#[derive(Debug)]
pub(crate) struct Channel(pub OwnedFd);

impl Channel {
    pub fn pair() -> io::Result<(Self, Self)> {
        let flags = SockFlag::SOCK_CLOEXEC;
        let (near, far) =
            socket::socketpair(AddressFamily::Unix, SockType::SeqPacket, None, flags)?;
        Ok((Self(near), Self(far)))
    }

    pub fn send(&self, bytes: &[u8], flags: MsgFlags) -> nix::Result<()> {
        retry(|| socket::send(self.0.as_raw_fd(), bytes, flags | MsgFlags::MSG_NOSIGNAL))?;
        Ok(())
    }

    /// Waits for room if it must: the server may be away, and no report may be lost.
    pub fn notify(&self, notice: &Notice) -> io::Result<()> {
        Ok(self.send(&notice.encode()?, MsgFlags::empty())?)
    }

    /// The next packet, which is empty once the other end is closed.
    pub fn receive<'a>(&self, buffer: &'a mut [u8], flags: MsgFlags) -> nix::Result<&'a [u8]> {
        let length = retry(|| socket::recv(self.0.as_raw_fd(), buffer, flags))?;
        Ok(&buffer[..length])
    }
}

impl AsFd for Channel {
    fn as_fd(&self) -> std::os::fd::BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// Repeats a system call that a signal has interrupted.
pub(crate) fn retry<T>(mut call: impl FnMut() -> nix::Result<T>) -> nix::Result<T> {
    loop {
        match call() {
            Err(Errno::EINTR) => {}
            other => return other,
        }
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub fn request(start_seq: u64) -> SpawnRequest {
        SpawnRequest {
            start_seq,
            name: "a.b".into(),
            uid: 10_001,
            code: Code::Library("/lib.so".into()),
            data_dir: Some("/data".into()),
            invoke_with: None,
            wait_for_debugger: false,
        }
    }

    #[test]
    fn only_a_whole_message_of_this_version_is_read() {
        let message = Request::Spawn(request(7));
        let mut bytes = message.encode().unwrap();
        assert_eq!(Request::decode(&bytes).unwrap(), message);
        assert!((0..bytes.len()).all(|end| Request::decode(&bytes[..end]).is_err()));
        assert!(Request::decode(&[&bytes[..], &[0]].concat()).is_err());
        bytes[0] += 1;
        assert!(Request::decode(&bytes).unwrap_err().to_string().contains("different versions"));
    }

    #[test]
    fn a_request_that_would_be_cut_is_refused() {
        let long = SpawnRequest { invoke_with: Some("x".repeat(MAX_MESSAGE)), ..request(1) };
        assert!(long.encode().unwrap_err().to_string().contains("16384 bytes"));
    }
}
