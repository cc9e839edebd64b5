//! The size of a terminal.

use std::io;
use std::os::fd::{AsFd, AsRawFd};

use nix::pty::Winsize;

mod uapi {
    nix::ioctl_read_bad!(get_size, libc::TIOCGWINSZ, super::Winsize);
    nix::ioctl_write_ptr_bad!(set_size, libc::TIOCSWINSZ, super::Winsize);
}

/// Rows and columns, if `terminal` is one and knows them.
pub fn size(terminal: impl AsFd) -> Option<(u16, u16)> {
    let mut size = Winsize { ws_row: 0, ws_col: 0, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: this request writes one `Winsize`.
    unsafe { uapi::get_size(terminal.as_fd().as_raw_fd(), &mut size) }.ok()?;
    if size.ws_row == 0 || size.ws_col == 0 {
        return None;
    }
    Some((size.ws_row, size.ws_col))
}

/// Sets the rows and columns of a pseudo-terminal.
pub fn set_size(terminal: impl AsFd, (rows, columns): (u16, u16)) -> io::Result<()> {
    let size = Winsize { ws_row: rows, ws_col: columns, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: this request reads one `Winsize`.
    unsafe { uapi::set_size(terminal.as_fd().as_raw_fd(), &size) }?;
    Ok(())
}
