//! Closes the system calls that a uid of one's own does not make harmless.

use std::io;

use libc::{sock_filter, sock_fprog};
use libc::{BPF_ABS, BPF_JEQ, BPF_JGE, BPF_JMP, BPF_JSET, BPF_K, BPF_LD, BPF_RET, BPF_W};
use nix::errno::Errno;

use crate::binder::FREEZE_REQUESTS;

/// This architecture's `AUDIT_ARCH_` number, for those whose calls the filter is written for.
const ARCH: Option<u32> = if cfg!(target_arch = "x86_64") {
    Some(0xc000_003e)
} else if cfg!(target_arch = "aarch64") {
    Some(0xc000_00b7)
} else if cfg!(target_arch = "riscv64") {
    Some(0xc000_00f3)
} else {
    None
};

/// The same number on every architecture.
const SYS_CLONE3: u32 = 435;
/// x86-64 has a second set of calls from this number on.
const X32_CALLS: u32 = 0x4000_0000;

/// Offsets in `struct seccomp_data`. Of an argument, the low half.
const NUMBER: u32 = 0;
const ARCHITECTURE: u32 = 4;
const FIRST_ARGUMENT: u32 = 16;
const SECOND_ARGUMENT: u32 = 24;

/// Forbids the calling thread, and all that it starts, to
///
/// - freeze a process's Binder. The driver lets anybody do that to anybody; Android uses SELinux;
/// - make a user namespace, in which it would hold capabilities again;
/// - use another architecture's system calls, which would get around both.
pub fn confine() -> io::Result<()> {
    let mut filter = filter(ARCH.ok_or(io::ErrorKind::Unsupported)?);
    let program = sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
    nix::sys::prctl::set_no_new_privs()?;
    let mode = libc::c_ulong::from(libc::SECCOMP_MODE_FILTER);
    // SAFETY: the kernel copies `program` and the instructions that it points to.
    Errno::result(unsafe { libc::prctl(libc::PR_SET_SECCOMP, mode, &raw const program) })?;
    Ok(())
}

fn filter(arch: u32) -> Vec<sock_filter> {
    let op = |code: u32, k, jt, jf| sock_filter { code: code as u16, jt, jf, k };
    let load = |offset| op(BPF_LD | BPF_W | BPF_ABS, offset, 0, 0);
    // Skips `yes` instructions if the test holds, and `no` if not.
    let jump = |test, value, yes, no| op(BPF_JMP | test | BPF_K, value, yes, no);
    let fail = |errno: Errno| op(BPF_RET | BPF_K, libc::SECCOMP_RET_ERRNO | errno as u32, 0, 0);
    let allow = op(BPF_RET | BPF_K, libc::SECCOMP_RET_ALLOW, 0, 0);
    vec![
        load(ARCHITECTURE),
        jump(BPF_JEQ, arch, 1, 0),
        fail(Errno::ENOSYS),
        load(NUMBER),
        jump(BPF_JEQ, libc::SYS_ioctl as u32, 0, 5),
        load(SECOND_ARGUMENT),
        jump(BPF_JEQ, FREEZE_REQUESTS[0], 1, 0),
        jump(BPF_JEQ, FREEZE_REQUESTS[1], 0, 1),
        fail(Errno::EPERM),
        allow,
        // A filter cannot read clone3's flags. C libraries fall back to clone.
        jump(BPF_JGE, X32_CALLS, 1, 0),
        jump(BPF_JEQ, SYS_CLONE3, 0, 1),
        fail(Errno::ENOSYS),
        jump(BPF_JEQ, libc::SYS_clone as u32, 1, 0),
        jump(BPF_JEQ, libc::SYS_unshare as u32, 0, 3),
        load(FIRST_ARGUMENT),
        jump(BPF_JSET, libc::CLONE_NEWUSER as u32, 0, 1),
        fail(Errno::EPERM),
        allow,
    ]
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use nix::sched::{unshare, CloneFlags};

    use super::*;
    use crate::binder::Driver;

    #[test]
    fn a_confined_thread_is_refused_those_calls_and_no_others() {
        let attempts = || {
            let not_binder = Driver::open(Path::new("/dev/null")).unwrap();
            (not_binder.set_frozen(0, false), not_binder.frozen_status(0).map(drop))
        };
        assert_eq!(attempts(), (Err(Errno::ENOTTY), Err(Errno::ENOTTY)));
        let confined = std::thread::spawn(move || {
            confine().unwrap();
            assert_eq!(attempts(), (Err(Errno::EPERM), Err(Errno::EPERM)));
            assert_eq!(unshare(CloneFlags::CLONE_NEWUSER), Err(Errno::EPERM));
            assert_eq!(unshare(CloneFlags::empty()), Ok(()));
            assert_eq!(std::thread::spawn(|| 7).join().unwrap(), 7);
        });
        confined.join().unwrap();
    }
}
