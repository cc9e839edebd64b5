//! `amsd config`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use amsd_init::settings::configure;
use amsd_model::config::{Config, FORMAT};
use clap::Parser;

use super::run;

const PREFACE: &str = "\
# The settings of amsd, each shown with its default. They are read when the system starts.
# A duration is a whole number and a unit: 500ms, 10s, 20min. `amsd config FILE` checks a file.
";

/// Print a configuration file that describes every setting, or check one
#[derive(Parser)]
#[command(after_help = "Example:\n  amsd config /etc/amsd/amsd.conf")]
struct Options {
    /// Check this file, and print the settings in which it differs from the defaults
    file: Option<PathBuf>,
}

/// `amsd config`.
pub fn config(words: Vec<String>) -> ExitCode {
    run("config", words, |Options { file }| {
        let text = match file {
            Some(file) => changed_lines(&configure(Some(&file), &[])?),
            None => commented_defaults(),
        };
        Ok(io::stdout().write_all(text.as_bytes())?)
    })
}

fn commented_defaults() -> String {
    let defaults = Config::default();
    let mut text = format!("{PREFACE}format = {FORMAT}\n");
    for (key, about) in Config::KEYS {
        text += &format!("\n# {about}\n#{key} = {}\n", defaults.get(key).unwrap_or_default());
    }
    text
}

/// A configuration file with what differs from the defaults.
pub fn changed_lines(config: &Config) -> String {
    let (text, defaults) = (config.to_string(), Config::default().to_string());
    let changed = text.lines().zip(defaults.lines()).filter(|(line, default)| line != default);
    changed.map(|(line, _)| format!("{line}\n")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_commented_line_can_be_put_to_use() {
        let text = commented_defaults();
        assert_eq!(Config::parse(&text).unwrap(), Config::default());
        let uncomment = |text: String, (key, _): &(&str, _)| {
            text.replace(&format!("#{key} ="), &format!("{key} ="))
        };
        let text =
            Config::KEYS.iter().fold(text, uncomment).replace("multiplier = 1", "multiplier = 4");
        assert_eq!(changed_lines(&Config::parse(&text).unwrap()), "timeout.multiplier = 4\n");
    }
}
