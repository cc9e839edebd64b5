//! The options that all dumps share.

use amsd_model::{Error, Result};

use crate::Section;

/// The words after the name of a service.
#[derive(Clone, Debug, Default)]
pub struct DumpOptions {
    /// `--json`: write one JSON object in place of text.
    pub json: bool,
    /// `-a`: include everything.
    pub all: bool,
    /// `-p PACKAGE`: leave other packages out.
    pub package: Option<String>,
    /// The other words.
    pub args: Vec<String>,
}

impl DumpOptions {
    /// Takes the options that all dumps share out of `words`.
    pub fn parse(words: &[String]) -> Result<Self> {
        let mut options = Self::default();
        let mut words = words.iter();
        while let Some(word) = words.next() {
            match word.as_str() {
                "--json" => options.json = true,
                "-a" => options.all = true,
                "-p" => {
                    let Some(package) = words.next() else {
                        return Err(Error::illegal_argument("Argument expected after \"-p\""));
                    };
                    options.package = Some(package.clone());
                }
                _ => options.args.push(word.clone()),
            }
        }
        Ok(options)
    }

    /// Removes the first argument, and returns the section of `dumpsys activity` that it names.
    pub fn take_section(&mut self) -> Result<Section> {
        if self.args.is_empty() {
            return Ok(Section::Overview);
        }
        Section::parse(&self.args.remove(0))
    }

    /// Whether records of `package` belong in the dump.
    pub fn shows(&self, package: &str) -> bool {
        self.package.as_deref().is_none_or(|only| only == package)
    }
}
