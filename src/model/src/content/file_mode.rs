//! How a provider's file is to be opened.

use std::str::FromStr;

use crate::Error;

/// The modes of Android's `openFile`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileMode {
    /// `r`.
    Read,
    /// `w`: written from the start, and not emptied first.
    Write,
    /// `wt`: emptied, then written.
    WriteTruncate,
    /// `wa`: written at the end.
    WriteAppend,
    /// `rw`.
    ReadWrite,
    /// `rwt`: emptied, then read and written.
    ReadWriteTruncate,
}

impl FileMode {
    /// Android's name of the mode.
    pub fn as_str(self) -> &'static str {
        match self {
            FileMode::Read => "r",
            FileMode::Write => "w",
            FileMode::WriteTruncate => "wt",
            FileMode::WriteAppend => "wa",
            FileMode::ReadWrite => "rw",
            FileMode::ReadWriteTruncate => "rwt",
        }
    }

    /// Whether the file can be read in this mode.
    pub fn reads(self) -> bool {
        self.as_str().contains('r')
    }

    /// Whether the file can be written in this mode.
    pub fn writes(self) -> bool {
        self != FileMode::Read
    }

    /// Options that open a file in this mode. The modes that write create a missing file.
    pub fn open_options(self) -> std::fs::OpenOptions {
        let mut options = std::fs::OpenOptions::new();
        options.read(self.reads()).write(self.writes()).create(self.writes());
        options.append(self == FileMode::WriteAppend).truncate(self.as_str().contains('t'));
        options
    }
}

impl FromStr for FileMode {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        use FileMode::*;
        [Read, Write, WriteTruncate, WriteAppend, ReadWrite, ReadWriteTruncate]
            .into_iter()
            .find(|mode| mode.as_str() == name)
            .ok_or_else(|| Error::illegal_argument(format!("Bad mode: {name:?}")))
    }
}
