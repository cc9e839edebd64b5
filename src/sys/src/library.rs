//! Loading shared libraries. A loaded library stays for the life of the process.

use std::ffi::{c_int, c_void, CStr, CString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr::NonNull;

/// A loaded library.
#[derive(Debug)]
pub struct Library(NonNull<c_void>);

impl Library {
    /// Loads `path` and runs its constructors; the error is the loader's own text.
    ///
    /// From here on the process is the library's: call this only for the system's libraries, or
    /// with nothing left to protect.
    pub fn load(path: &Path) -> Result<Self, String> {
        let path = CString::new(path.as_os_str().as_bytes()).map_err(|error| error.to_string())?;
        // SAFETY: the name is terminated. What the library does is the caller's concern, as above.
        let handle = unsafe { libc::dlopen(path.as_ptr(), libc::RTLD_NOW | libc::RTLD_LOCAL) };
        // SAFETY: after a failure, dlerror gives a terminated string that is valid until the
        // thread's next call to the loader.
        let cause = || unsafe { CStr::from_ptr(libc::dlerror()) }.to_string_lossy().into_owned();
        NonNull::new(handle).map(Self).ok_or_else(cause)
    }

    /// The function `int name(void)`, if the library has that symbol.
    pub fn entry(&self, name: &CStr) -> Option<extern "C" fn() -> c_int> {
        // SAFETY: the handle is live and the name is terminated. A null pointer becomes `None`,
        // and the symbol's name carries the version of its signature.
        unsafe { std::mem::transmute(libc::dlsym(self.0.as_ptr(), name.as_ptr())) }
    }
}
