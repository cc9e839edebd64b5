//! The C library's regular expressions, which cost the binary nothing.

use std::ffi::CString;
use std::io;
use std::mem::MaybeUninit;

/// A POSIX extended regular expression.
pub struct Regex(Box<MaybeUninit<libc::regex_t>>);

impl Regex {
    /// Compiles `pattern`.
    pub fn new(pattern: &str) -> io::Result<Self> {
        let (text, mut compiled) = (CString::new(pattern)?, Box::new_uninit());
        let flags = libc::REG_EXTENDED | libc::REG_NOSUB | libc::REG_NEWLINE;
        // SAFETY: `compiled` has room for the result, and `text` is terminated.
        match unsafe { libc::regcomp(compiled.as_mut_ptr(), text.as_ptr(), flags) } {
            0 => Ok(Self(compiled)),
            _ => Err(io::Error::other(format!("{pattern:?} is not a regular expression"))),
        }
    }

    /// Whether any part of `text` matches.
    pub fn is_match(&self, text: &str) -> bool {
        let text = CString::new(text.replace('\0', " ")).unwrap_or_default();
        // SAFETY: the expression is compiled, `text` is terminated, and no positions are asked for.
        unsafe { libc::regexec(self.0.as_ptr(), text.as_ptr(), 0, std::ptr::null_mut(), 0) == 0 }
    }
}

impl Drop for Regex {
    fn drop(&mut self) {
        // SAFETY: the expression is compiled, and is not used again.
        unsafe { libc::regfree(self.0.as_mut_ptr()) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn extended_syntax_is_matched_and_a_broken_pattern_is_refused() {
        let regex = Regex::new("on(Create|Start)$").unwrap();
        assert!(regex.is_match("a\0b onStart") && !regex.is_match("onStarted"));
        assert!(Regex::new("(").is_err());
    }
}
