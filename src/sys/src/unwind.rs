//! Unwinds the stacks of another process with elfutils' libdw, which is loaded if it is installed.
//!
//! libdw parses the process's memory and ELF files. Use it only in a process that has no more
//! privilege than that one, and that may crash or hang.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ffi::{c_char, c_int, c_void, CStr};
use std::io;
use std::path::Path;
use std::ptr::{null, null_mut};

use crate::library::Library;

/// The name that libdw is loaded by.
pub const LIBDW: &str = "libdw.so.1";

type Handle = *mut c_void;
type OnFrame = unsafe extern "C" fn(Handle, *mut c_void) -> c_int;

/// Declares the functions of `libdwfl.h` that are used, and looks them up.
macro_rules! functions {
    ($($name:ident($($argument:ty),*) -> $result:ty;)*) => {
        struct Libdw {
            $($name: unsafe extern "C" fn($($argument),*) -> $result,)*
        }

        impl Libdw {
            fn find(library: &Library) -> Option<Self> {
                Some(Self { $($name: {
                    type Function = unsafe extern "C" fn($($argument),*) -> $result;
                    let name = concat!(stringify!($name), "\0").as_bytes();
                    let function = library.entry(CStr::from_bytes_with_nul(name).ok()?)?;
                    // SAFETY: this is the function's signature in every libdw.so.1.
                    unsafe { std::mem::transmute::<extern "C" fn() -> c_int, Function>(function) }
                },)* })
            }
        }
    };
}

functions! {
    dwfl_begin(*const Callbacks) -> Handle;
    dwfl_errmsg(c_int) -> *const c_char;
    dwfl_linux_proc_report(Handle, c_int) -> c_int;
    dwfl_report_end(Handle, Handle, Handle) -> c_int;
    dwfl_linux_proc_attach(Handle, c_int, bool) -> c_int;
    dwfl_getthread_frames(Handle, c_int, OnFrame, *mut c_void) -> c_int;
    dwfl_frame_pc(Handle, *mut u64, *mut bool) -> bool;
    dwfl_addrmodule(Handle, u64) -> Handle;
    dwfl_module_info(Handle, Handle, *mut u64, *mut u64, Handle, Handle, Handle, Handle) -> *const c_char;
    dwfl_module_getelf(Handle, *mut u64) -> Handle;
    dwfl_module_build_id(Handle, *mut *const u8, *mut u64) -> c_int;
    dwfl_module_addrinfo(Handle, u64, *mut u64, *mut [u64; 3], Handle, Handle, Handle) -> *const c_char;
}

/// `Dwfl_Callbacks`. Only libdw calls the functions, so their signatures are left out.
#[repr(C)]
struct Callbacks {
    find_elf: extern "C" fn() -> c_int,
    find_debuginfo: extern "C" fn() -> c_int,
    section_address: *const c_void,
    debuginfo_path: *const c_void,
}

/// libdw's own search may ask a debuginfod server, and a crash must not reach the network.
extern "C" fn no_debuginfo() -> c_int {
    -1
}

/// Where a function on the stack is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ProgramCounter {
    /// The address in the process.
    pub address: u64,
    /// Whether it is a return address, which lies just after the call.
    pub is_return: bool,
}

/// What is known of the code at an address.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Location {
    /// The path of the executable or library.
    pub module: String,
    /// The address within that file, as `addr2line` takes it.
    pub address: u64,
    /// The file's GNU build id, or nothing.
    pub build_id: Vec<u8>,
    /// The function's symbol, and the offset in it.
    pub function: Option<(String, u64)>,
}

/// A libdw session for one process. Its memory is never freed.
pub struct Unwinder {
    libdw: Libdw,
    session: Handle,
    /// libdw searches a whole symbol table for each address, and threads share most of theirs.
    located: RefCell<BTreeMap<u64, Option<Location>>>,
}

/// The state of one walk up a stack.
struct Walk<'a> {
    libdw: &'a Libdw,
    frames: Vec<ProgramCounter>,
    most: usize,
}

impl Unwinder {
    /// Reads which files the process `pid` has mapped.
    pub fn new(pid: i32) -> io::Result<Self> {
        let library = Library::load(Path::new(LIBDW)).map_err(io::Error::other)?;
        let too_old = || io::Error::other(format!("{LIBDW} is too old"));
        let libdw = Libdw::find(&library).ok_or_else(too_old)?;
        let callbacks = Box::leak(Box::new(Callbacks {
            find_elf: library.entry(c"dwfl_linux_proc_find_elf").ok_or_else(too_old)?,
            find_debuginfo: no_debuginfo,
            section_address: null(),
            debuginfo_path: null(),
        }));
        // SAFETY: the callbacks live for good, and the session is used only if it was made.
        unsafe {
            let session = (libdw.dwfl_begin)(callbacks);
            if session.is_null() {
                return Err(io::ErrorKind::OutOfMemory.into());
            }
            // These two return an errno, or -1 for an error of libdw's own.
            let check = |result| match result {
                0 => Ok(()),
                1.. => Err(io::Error::from_raw_os_error(result)),
                _ => Err(io::Error::other(text((libdw.dwfl_errmsg)(-1)).unwrap_or_default())),
            };
            check((libdw.dwfl_linux_proc_report)(session, pid))?;
            (libdw.dwfl_report_end)(session, null_mut(), null_mut());
            check((libdw.dwfl_linux_proc_attach)(session, pid, true))?;
            Ok(Self { libdw, session, located: RefCell::default() })
        }
    }

    /// Up to `most` frames of the thread `tid`, innermost first. It must be a stopped
    /// [`Tracee`](crate::ptrace::Tracee). The list ends early where the stack cannot be followed.
    pub fn stack(&self, tid: i32, most: usize) -> Vec<ProgramCounter> {
        unsafe extern "C" fn on_frame(frame: Handle, walk: *mut c_void) -> c_int {
            let (mut address, mut is_activation) = (0, false);
            // SAFETY: `walk` is the one below, and `frame` is valid during this call.
            let walk = unsafe {
                let walk = &mut *walk.cast::<Walk>();
                if !(walk.libdw.dwfl_frame_pc)(frame, &mut address, &mut is_activation) {
                    return 1;
                }
                walk
            };
            walk.frames.push(ProgramCounter { address, is_return: !is_activation });
            c_int::from(walk.frames.len() >= walk.most)
        }
        let mut walk = Walk { libdw: &self.libdw, frames: Vec::new(), most };
        // SAFETY: the session is live, and `walk` outlives the call.
        unsafe {
            (self.libdw.dwfl_getthread_frames)(self.session, tid, on_frame, (&raw mut walk).cast())
        };
        walk.frames
    }

    /// Looks `address` up, unless it is in no file.
    pub fn locate(&self, address: u64) -> Option<Location> {
        self.located.borrow_mut().entry(address).or_insert_with(|| self.look_up(address)).clone()
    }

    fn look_up(&self, address: u64) -> Option<Location> {
        let (libdw, no) = (&self.libdw, null_mut());
        // SAFETY: the session is live and the module is checked. Each output is either valid or
        // optional, and what libdw returns lives as long as the session.
        unsafe {
            let module = (libdw.dwfl_addrmodule)(self.session, address);
            let (mut start, mut end) = (0, 0);
            if module.is_null() {
                return None;
            }
            let name = (libdw.dwfl_module_info)(module, no, &mut start, &mut end, no, no, no, no);
            if !(start..end).contains(&address) {
                return None;
            }
            let mut bias = start;
            (libdw.dwfl_module_getelf)(module, &mut bias);
            let mut bits = null();
            let build_id = match (libdw.dwfl_module_build_id)(module, &mut bits, &mut 0) {
                length @ 1.. => std::slice::from_raw_parts(bits, length as usize).to_vec(),
                _ => Vec::new(),
            };
            let mut offset = 0;
            let symbol =
                (libdw.dwfl_module_addrinfo)(module, address, &mut offset, &mut [0; 3], no, no, no);
            Some(Location {
                module: text(name)?,
                address: address.wrapping_sub(bias),
                build_id,
                function: text(symbol).map(|symbol| (symbol, offset)),
            })
        }
    }
}

/// # Safety
///
/// `string` is null or terminated.
unsafe fn text(string: *const c_char) -> Option<String> {
    if string.is_null() {
        return None;
    }
    // SAFETY: as the caller promises.
    Some(unsafe { CStr::from_ptr(string) }.to_string_lossy().into_owned())
}
