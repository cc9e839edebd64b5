//! Descriptors that come from another process.

use std::io::{self, IoSlice, IoSliceMut};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};
use std::sync::Mutex;

use nix::sys::socket::{recvmsg, sendmsg, ControlMessage, ControlMessageOwned, MsgFlags};

use crate::procfs;

static TAKING: Mutex<()> = Mutex::new(());

/// Takes ownership of the inherited descriptor `number`, as named on a command line.
///
/// Everything that this program opens is close-on-exec, and nothing inherited is. That is how a
/// descriptor with an owner, or one taken before, is told apart and refused.
pub fn take_fd(number: RawFd) -> io::Result<OwnedFd> {
    let _one_at_a_time = TAKING.lock();
    // SAFETY: F_GETFD only reads a flag, and fails if the descriptor is not open.
    if number <= 2 || unsafe { libc::fcntl(number, libc::F_GETFD) } != 0 {
        let message = format!("descriptor {number} was not passed to this process");
        return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
    }
    // SAFETY: the descriptor is open and, as it is not close-on-exec, has no other owner.
    unsafe {
        libc::fcntl(number, libc::F_SETFD, libc::FD_CLOEXEC);
        Ok(OwnedFd::from_raw_fd(number))
    }
}

/// Closes whatever was inherited and not taken, but for the standard three.
pub fn close_inherited() {
    for number in procfs::numbered("/proc/self/fd") {
        // Dropping the descriptor closes it.
        let _ = take_fd(number);
    }
}

/// Sends a copy of `fd` over a Unix socket. Never waits.
pub fn send_fd(socket: impl AsFd, fd: BorrowedFd<'_>) -> io::Result<()> {
    let (byte, fds) = ([IoSlice::new(&[0])], [fd.as_raw_fd()]);
    let flags = MsgFlags::MSG_DONTWAIT | MsgFlags::MSG_NOSIGNAL;
    let rights = [ControlMessage::ScmRights(&fds)];
    sendmsg::<()>(socket.as_fd().as_raw_fd(), &byte, &rights, flags, None)?;
    Ok(())
}

/// Receives what [`send_fd`] sent. Never waits.
pub fn receive_fd(socket: impl AsFd) -> io::Result<OwnedFd> {
    receive_with_fd(socket, &mut [0])?.1.ok_or(io::ErrorKind::UnexpectedEof.into())
}

/// Receives a message into `buffer`, and gives its length and its descriptor, if any. Never waits.
pub fn receive_with_fd(
    socket: impl AsFd,
    buffer: &mut [u8],
) -> io::Result<(usize, Option<OwnedFd>)> {
    let (mut data, mut space) = ([IoSliceMut::new(buffer)], nix::cmsg_space!(RawFd));
    let flags = MsgFlags::MSG_DONTWAIT | MsgFlags::MSG_CMSG_CLOEXEC;
    let message = recvmsg::<()>(socket.as_fd().as_raw_fd(), &mut data, Some(&mut space), flags)?;
    let mut received = Vec::new();
    for control in message.cmsgs()? {
        if let ControlMessageOwned::ScmRights(fds) = control {
            // SAFETY: the kernel has just made these descriptors for us.
            received.extend(fds.into_iter().map(|fd| unsafe { OwnedFd::from_raw_fd(fd) }));
        }
    }
    Ok((message.bytes, received.pop()))
}

#[cfg(test)]
mod tests {
    use std::fs::File;
    use std::io::Read;
    use std::os::fd::IntoRawFd;
    use std::os::unix::net::UnixStream;

    use super::*;

    #[test]
    fn only_an_unowned_descriptor_is_taken_and_only_once() {
        let owned = File::open("/dev/null").unwrap();
        assert!(take_fd(owned.as_raw_fd()).is_err());
        assert!(take_fd(1).is_err());
        let inherited = nix::unistd::dup(&owned).unwrap().into_raw_fd();
        let _taken = take_fd(inherited).unwrap();
        assert!(take_fd(inherited).is_err());
    }

    #[test]
    fn a_descriptor_crosses_a_socket() {
        let (near, far) = UnixStream::pair().unwrap();
        assert_eq!(receive_fd(&far).unwrap_err().kind(), io::ErrorKind::WouldBlock);
        send_fd(&near, File::open("/dev/zero").unwrap().as_fd()).unwrap();
        let mut byte = [1];
        File::from(receive_fd(&far).unwrap()).read_exact(&mut byte).unwrap();
        assert_eq!(byte, [0]);
    }
}
