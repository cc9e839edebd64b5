//! Stops the threads of another process, so that their stacks can be read.

use std::io;

use nix::errno::Errno;

/// A thread that this process traces. It runs on when this process exits.
#[derive(Debug)]
pub struct Tracee(i32);

impl Tracee {
    /// Attaches to the thread `tid`, and asks it to stop. That sends it no signal.
    pub fn seize(tid: i32) -> io::Result<Self> {
        const PTRACE_SEIZE: libc::c_long = 0x4206;
        const PTRACE_INTERRUPT: libc::c_long = 0x4207;
        for request in [PTRACE_SEIZE, PTRACE_INTERRUPT] {
            // SAFETY: neither request reads or writes memory.
            Errno::result(unsafe {
                libc::syscall(libc::SYS_ptrace, request, tid, 0usize, 0usize)
            })?;
        }
        Ok(Self(tid))
    }

    /// The thread's id.
    pub fn tid(&self) -> i32 {
        self.0
    }

    /// Waits until the thread has stopped, or has ended. Call it once.
    pub fn wait(&self) -> io::Result<()> {
        // SAFETY: the status pointer may be null.
        Errno::result(unsafe { libc::waitpid(self.0, std::ptr::null_mut(), libc::__WALL) })?;
        Ok(())
    }
}
