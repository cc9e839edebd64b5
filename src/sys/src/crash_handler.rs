//! The signal handler of app processes, which is built from `crash_handler.c`, and what it sends.

use std::fmt::{self, Display};
use std::io::{self, Read};

use nix::sys::signal::Signal;

/// The server's socket that the handler connects to, in the run directory.
pub const SOCKET: &str = "log/crash";

/// The handler's shared library. It is empty on Android, which has debuggerd.
#[cfg(not(soong))]
pub const LIBRARY: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/crash_handler.so"));
/// The handler's shared library. It is empty on Android, which has debuggerd.
#[cfg(soong)]
pub const LIBRARY: &[u8] = &[];

/// What a crashing thread says about itself. An app can send anything in its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    /// The thread that got the signal.
    pub tid: i32,
    /// The signal's number.
    pub signal: i32,
    /// Its `si_code`, which is positive if the kernel raised it.
    pub code: i32,
    /// Its `si_addr`.
    pub address: u64,
    /// The instruction that was interrupted.
    pub pc: u64,
}

impl Fault {
    /// Reads the handler's one message.
    pub fn read(mut from: impl Read) -> io::Result<Self> {
        let mut words = [[0; 8]; 5];
        from.read_exact(words.as_flattened_mut())?;
        let [tid, signal, code, address, pc] = words.map(u64::from_ne_bytes);
        Ok(Self { tid: tid as i32, signal: signal as i32, code: code as i32, address, pc })
    }

    fn code_name(&self) -> &'static str {
        match (self.signal, self.code) {
            (_, libc::SI_USER) => "SI_USER",
            (_, libc::SI_QUEUE) => "SI_QUEUE",
            (_, libc::SI_TKILL) => "SI_TKILL",
            (_, libc::SI_KERNEL) => "SI_KERNEL",
            (libc::SIGSEGV, 1) => "SEGV_MAPERR",
            (libc::SIGSEGV, 2) => "SEGV_ACCERR",
            (libc::SIGBUS, 1) => "BUS_ADRALN",
            (libc::SIGBUS, 2) => "BUS_ADRERR",
            (libc::SIGFPE, 1) => "FPE_INTDIV",
            (libc::SIGILL, 1) => "ILL_ILLOPC",
            (libc::SIGILL, 2) => "ILL_ILLOPN",
            (libc::SIGTRAP, 1) => "TRAP_BRKPT",
            _ => "?",
        }
    }
}

/// The signal's line of a tombstone, as Android lays it out.
impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { signal, code, address, .. } = *self;
        let name = Signal::try_from(signal).map_or("?", Signal::as_str);
        write!(f, "signal {signal} ({name}), code {code} ({}), fault addr ", self.code_name())?;
        if code > 0 {
            write!(f, "{address:#018x}")
        } else {
            f.write_str("--------")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_signal_from_the_kernel_has_an_address() {
        let read = |words: [i64; 5]| Fault::read(words.map(i64::to_ne_bytes).as_flattened());
        assert_eq!(
            read([7, 11, 1, 16, 99]).unwrap().to_string(),
            "signal 11 (SIGSEGV), code 1 (SEGV_MAPERR), fault addr 0x0000000000000010"
        );
        assert_eq!(
            read([7, 6, -6, 16, 99]).unwrap().to_string(),
            "signal 6 (SIGABRT), code -6 (SI_TKILL), fault addr --------"
        );
        assert!(Fault::read(&[0; 39][..]).is_err());
    }
}
