//! What `dumpsys` shows, as structs that the server fills and the tools read.
//!
//! Each dump is a plain struct that owns its data, so the server fills it under its lock and writes
//! it out afterwards. `Display` gives the text, and `Serialize` gives the `--json` form, whose field
//! names are a public interface: add to them, but never rename or remove one.
//!
//! The text shows more than the JSON. A field marked `#[serde(skip)]` is for the text only, and has
//! its default value in a struct that was read from JSON.

pub mod activity;
mod json;
mod json_writer;
mod options;
mod output;
pub mod package;
mod section;
pub mod stats;
#[cfg(test)]
mod tests;
mod text;
pub mod window;

pub use crate::json_writer::write_json;
pub use crate::options::DumpOptions;
pub use crate::output::Dump;
pub use crate::section::Section;
pub use crate::text::{Indented, Utc};

/// A word from a fixed set, such as the name of a state. The server borrows it from a constant.
pub type Word = std::borrow::Cow<'static, str>;

/// A time in milliseconds, the unit of most times in dumps.
pub fn millis(time: std::time::Duration) -> u64 {
    time.as_millis() as u64
}
