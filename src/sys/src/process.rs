//! Making processes, taking their privileges away, and learning how they ended.

use std::ffi::{c_ulong, CString};
use std::io;
use std::marker::PhantomData;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus};

use nix::errno::Errno;
use nix::sys::prctl;
use nix::sys::signal::SigSet;
use nix::unistd::{self, ForkResult, Gid, Uid};

use crate::procfs;

/// Proof that this process has one thread, and so may fork without exec.
///
/// Its holder must start no thread.
#[derive(Debug)]
pub struct Forker(PhantomData<*const ()>);

impl Forker {
    /// Fails if the process has another thread.
    pub fn new() -> io::Result<Self> {
        match procfs::numbered("/proc/self/task").len() {
            1 => Ok(Self(PhantomData)),
            count => Err(io::Error::other(format!("cannot fork a process of {count} threads"))),
        }
    }

    /// The child's pid in the parent, and `None` in the child.
    pub fn fork(&self) -> io::Result<Option<i32>> {
        // SAFETY: with one thread, no lock can be held by a thread that the child lacks.
        Ok(match unsafe { unistd::fork() }? {
            ForkResult::Parent { child } => Some(child.as_raw()),
            ForkResult::Child => None,
        })
    }
}

/// Makes `command` start with no blocked signal, in a session of its own.
pub fn detach(command: &mut Command) {
    let prepare = || {
        unistd::setsid()?;
        Ok(SigSet::empty().thread_set_mask()?)
    };
    // SAFETY: `prepare` makes only system calls, and neither allocates nor locks.
    unsafe { command.pre_exec(prepare) };
}

/// A child that has ended, and how. It stays a zombie, and keeps its pid, until [`reap`].
pub fn ended_child() -> nix::Result<Option<(i32, ExitStatus)>> {
    // nix's waitid fails on a death by a real-time signal, which any app could choose.
    let flags = libc::WEXITED | libc::WNOHANG | libc::WNOWAIT | libc::__WALL;
    // SAFETY: all zeroes is a valid siginfo, and waitid fills in the fields read here.
    let (pid, code, status) = unsafe {
        let mut info: libc::siginfo_t = std::mem::zeroed();
        Errno::result(libc::waitid(libc::P_ALL, 0, &mut info, flags))?;
        (info.si_pid(), info.si_code, info.si_status())
    };
    if pid == 0 {
        return Ok(None);
    }
    let raw = if code == libc::CLD_EXITED { status << 8 } else { status };
    Ok(Some((pid, ExitStatus::from_raw(raw))))
}

/// Releases the zombie `pid`.
pub fn reap(pid: i32) {
    // SAFETY: the status pointer may be null.
    unsafe { libc::waitpid(pid, std::ptr::null_mut(), libc::WNOHANG | libc::__WALL) };
}

/// Lets this process and its children open as many files as the hard limit allows.
pub fn raise_file_limit() -> io::Result<()> {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: `limit` is valid for both calls.
    unsafe {
        Errno::result(libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit))?;
        limit.rlim_cur = limit.rlim_max;
        Errno::result(libc::setrlimit(libc::RLIMIT_NOFILE, &limit))?;
    }
    Ok(())
}

/// Keeps this process from allocating more than `bytes`.
pub fn limit_data(bytes: u64) -> io::Result<()> {
    let limit = libc::rlimit { rlim_cur: bytes as _, rlim_max: bytes as _ };
    // SAFETY: `limit` is valid for the call.
    Errno::result(unsafe { libc::setrlimit(libc::RLIMIT_DATA, &limit) })?;
    Ok(())
}

/// Lets this process and its children return to nice 0, as the Binder driver has a thread do after
/// each call. Without this the driver takes a slow path, and complains in the kernel's log.
pub fn allow_default_priority() -> io::Result<()> {
    // The limit counts down from 20.
    let limit = libc::rlimit { rlim_cur: 20, rlim_max: 20 };
    // SAFETY: `limit` is valid for the call.
    Errno::result(unsafe { libc::setrlimit(libc::RLIMIT_NICE, &limit) })?;
    Ok(())
}

/// Keeps the kernel from choosing this process, or a child that does not undo it, when memory runs
/// out. Does nothing without the privilege.
pub fn protect_from_oom_killer() {
    let _ = std::fs::write("/proc/self/oom_score_adj", "-1000");
}

/// Has the allocator give large blocks back as they are freed, and share its arenas. By default
/// glibc keeps, for each thread, as much as that thread's largest call has needed.
///
/// It also turns transparent huge pages off. Where they are always on, as in Debian, khugepaged
/// makes a huge page of any 2 MB of heap that has one page in use, which undoes [`trim_heap`].
pub fn keep_heap_small() {
    // Best effort: if it is refused, the only cost is memory.
    let _ = prctl::set_thp_disable(true);
    #[cfg(target_env = "gnu")]
    // SAFETY: mallopt only changes the allocator's settings.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 128 * 1024);
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
}

/// Gives the heap's free pages back to the kernel, wherever in the heap they lie.
pub fn trim_heap() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it touches only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Gives up what does not depend on the uid: every group but `keep`, and every way to gain
/// privilege by exec.
pub fn drop_privileges(keep: Option<u32>) -> io::Result<()> {
    unistd::setgroups(keep.map(Gid::from_raw).as_slice())?;
    for capability in 0.. {
        match numeric_prctl(libc::PR_CAPBSET_DROP, capability, 0) {
            // One past the last that this kernel knows.
            Err(Errno::EINVAL) => break,
            other => other?,
        }
    }
    Ok(prctl::set_no_new_privs()?)
}

/// Becomes `uid`, and the group of the same number, with no capability and no way back.
pub fn become_user(uid: u32) -> io::Result<()> {
    let (user, group) = (Uid::from_raw(uid), Gid::from_raw(uid));
    unistd::setresgid(group, group, group)?;
    unistd::setresuid(user, user, user)?;
    // A change of uid keeps the inheritable set, and under some secure bits all the others too.
    const VERSION_3: u32 = 0x2008_0522;
    let (header, sets) = ([VERSION_3, 0], [0u32; 6]);
    // SAFETY: the arrays have the layout of a version 3 header and its two data blocks.
    Errno::result(unsafe { libc::syscall(libc::SYS_capset, header.as_ptr(), sets.as_ptr()) })?;
    // The change also closed /proc/self to the process, which Binder libraries read.
    Ok(prctl::set_dumpable(true)?)
}

/// Sets what `ps` shows: the command line and, as on Android, the last 15 bytes as the short name.
///
/// Needs root, and keeps `name` in memory for good.
pub fn set_name(name: &str) -> io::Result<()> {
    let line = Box::leak(CString::new(name)?.into_boxed_c_str());
    prctl::set_name(&line[name.len().saturating_sub(15)..])?;
    let range = line.to_bytes_with_nul().as_ptr_range();
    let start = || numeric_prctl(libc::PR_SET_MM, libc::PR_SET_MM_ARG_START as _, range.start as _);
    let end = || numeric_prctl(libc::PR_SET_MM, libc::PR_SET_MM_ARG_END as _, range.end as _);
    // The kernel wants start <= end at each step, so the order depends on where the old name lies.
    if start().is_ok() {
        end()?;
    } else {
        end()?;
        start()?;
    }
    Ok(())
}

fn numeric_prctl(option: libc::c_int, first: c_ulong, second: c_ulong) -> nix::Result<()> {
    const UNUSED: c_ulong = 0;
    // SAFETY: the options used in this file write to no memory of ours.
    Errno::result(unsafe { libc::prctl(option, first, second, UNUSED, UNUSED) })?;
    Ok(())
}
