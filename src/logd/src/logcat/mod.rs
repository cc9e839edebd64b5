//! `logcat`, with Android's options.

mod filter;
mod format;

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use amsd_model::{Pid, Uid};
use amsd_sys::{clock, AtPath, Regex};
use anyhow::{bail, Context, Result};
use clap::Parser;

use self::filter::Filter;
pub(crate) use self::format::Format;
use crate::entry::{self, Entry, Frame};
use crate::store::Store;

/// Prints the log, and then follows it. Root, the shell group and holders of READ_LOGS see every
/// line, and others their own.
#[derive(Parser)]
#[command(name = "logcat", no_binary_name = true)]
#[command(after_help = "Example:\n  logcat -d -v brief -s Lifecycle ActivityManager:W")]
struct Options {
    /// TAG[:PRIORITY], with * for any tag and one of V, D, I, W, E, F and S [default: $ANDROID_LOG_TAGS]
    #[arg(value_name = "FILTER")]
    filters: Vec<String>,
    /// Show only the tags that a filter names
    #[arg(short)]
    silent: bool,
    /// Print the log and exit
    #[arg(short)]
    dump: bool,
    /// Print the log that log.persist_bytes keeps on disk, with earlier boots, and exit
    #[arg(short = 'L', long, conflicts_with = "clear")]
    last: bool,
    /// Empty the log and exit
    #[arg(short, long)]
    clear: bool,
    /// brief, long, process, raw, tag, thread, threadtime or time; add color, epoch, uid, usec, year
    #[arg(short = 'v', long, value_delimiter = ',')]
    format: Vec<String>,
    /// Print the last lines, or those since '[YYYY-]MM-DD hh:mm:ss.mmm' or 'seconds.mmm', and exit
    #[arg(short = 't', value_name = "COUNT|TIME", value_parser = StartPoint::parse)]
    tail: Option<StartPoint>,
    /// As -t, but go on following
    #[arg(short = 'T', value_name = "COUNT|TIME", value_parser = StartPoint::parse, conflicts_with = "tail")]
    tail_and_follow: Option<StartPoint>,
    /// Show only messages that match this extended regular expression
    #[arg(short = 'e', long)]
    regex: Option<String>,
    /// Exit after this many messages
    #[arg(short, long, value_name = "COUNT")]
    max_count: Option<usize>,
    /// Show only this process
    #[arg(long)]
    pid: Option<Pid>,
    /// Show only these uids
    #[arg(long, value_delimiter = ',')]
    uid: Vec<Uid>,
    /// Append to this file instead
    #[arg(short, long)]
    file: Option<PathBuf>,
    /// crash holds only crashes; main, system, events and radio all name the rest
    #[arg(short, long, value_delimiter = ',')]
    #[arg(value_parser = ["main", "system", "crash", "events", "radio", "default", "all"])]
    buffer: Vec<String>,
}

/// Where in the log to begin.
#[derive(Clone, Debug, PartialEq)]
enum StartPoint {
    Last(usize),
    Epoch(Duration),
    /// The beginning of what [`clock::local_time`] gives, which sorts in the order of time.
    Local(String),
}

impl StartPoint {
    fn parse(text: &str) -> Result<Self, String> {
        let shape: String =
            text.chars().map(|c| if c.is_ascii_digit() { '0' } else { c }).collect();
        let fits = |pattern: &str| shape.len() >= pattern.len() - 4 && pattern.starts_with(&shape);
        let seconds =
            text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        match (text.parse(), seconds) {
            (Ok(count), _) => Ok(Self::Last(count)),
            (_, Some(time)) => Ok(Self::Epoch(time)),
            _ if fits("0000-00-00 00:00:00.000") => Ok(Self::Local(text.into())),
            _ if fits("00-00 00:00:00.000") => {
                Ok(Self::Local(format!("{}{text}", &clock::local_time(clock::wall())[..5])))
            }
            _ => Err("expected a count, '[YYYY-]MM-DD hh:mm:ss.mmm' or 'seconds.mmm'".into()),
        }
    }

    fn includes(&self, entry: &Entry) -> bool {
        match self {
            Self::Last(_) => true,
            Self::Epoch(time) => entry.time >= *time,
            Self::Local(time) => clock::local_time(entry.time) >= *time,
        }
    }
}

/// `logcat`.
pub fn main(args: Vec<String>) -> ExitCode {
    let is_broken_pipe = |error: &anyhow::Error| {
        error
            .downcast_ref::<io::Error>()
            .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
    };
    let options = Options::try_parse_from(&args).unwrap_or_else(|error| {
        // clap quotes a wrong argument as it is, so it gets to complain of an escaped one.
        let escaped = args.iter().map(|word| amsd_model::text::Escaped(word).to_string());
        Options::try_parse_from(escaped).err().unwrap_or(error).exit()
    });
    match options.run() {
        Err(error) if is_broken_pipe(&error) => ExitCode::SUCCESS,
        outcome => crate::exit_code("logcat", outcome),
    }
}

/// The last `count` lines that the process `pid` has logged, of those that the caller may read.
pub fn last_lines(pid: Pid, count: usize) -> Result<String> {
    let (mut log, mut lines) = (connect(entry::READ)?, VecDeque::new());
    while let Some(entry) = next(&mut log)? {
        if entry.pid == pid {
            lines.push_back(entry);
        }
        if lines.len() > count {
            lines.pop_front();
        }
    }
    Ok(lines.iter().map(|entry| Format::default().render(entry)).collect())
}

impl Options {
    /// Whether `-b` chooses the main buffer, and whether the crash buffer.
    fn buffers(&self) -> (bool, bool) {
        if self.buffer.is_empty() || self.buffer.iter().any(|it| it == "all" || it == "default") {
            return (true, true);
        }
        (self.buffer.iter().any(|it| it != "crash"), self.buffer.iter().any(|it| it == "crash"))
    }

    fn run(mut self) -> Result<()> {
        if self.filters.is_empty() {
            self.filters.extend(std::env::var("ANDROID_LOG_TAGS"));
        }
        let filter = Filter::parse(&self.filters, self.silent)?;
        let regex = self.regex.as_deref().map(Regex::new).transpose()?;
        let mut format = Format::default();
        for word in &self.format {
            format.set(word)?;
        }
        let start = self.tail.as_ref().or(self.tail_and_follow.as_ref());
        let (main, crash) = self.buffers();
        let shows = |entry: &Entry| {
            filter.shows(entry)
                && (if entry.is_crash { crash } else { main })
                && self.pid.is_none_or(|pid| pid == entry.pid)
                && (self.uid.is_empty() || self.uid.contains(&entry.uid))
                && start.is_none_or(|start| start.includes(entry))
                && regex.as_ref().is_none_or(|regex| regex.is_match(&entry.message))
        };

        let mut backlog = VecDeque::new();
        let mut keep = |entry: Entry| {
            if shows(&entry) {
                backlog.push_back(entry);
            }
            if matches!(start, Some(StartPoint::Last(count)) if backlog.len() > *count) {
                backlog.pop_front();
            }
        };
        let mut followed = None;
        if self.last {
            for entry in Store::new(&amsd_sys::load_config()?).read()? {
                keep(entry);
            }
        } else {
            let mut log = connect(match (self.clear, main, crash) {
                (false, ..) => entry::READ,
                (true, true, true) => entry::CLEAR,
                (true, true, false) => entry::CLEAR_MAIN,
                (true, false, _) => entry::CLEAR_CRASH,
            })?;
            while let Some(entry) = next(&mut log)? {
                keep(entry);
            }
            if !self.dump && self.tail.is_none() {
                followed = Some(log);
            }
        }
        if self.clear {
            return Ok(());
        }

        let mut out = BufWriter::new(self.output()?);
        for _ in 0..self.max_count.unwrap_or(usize::MAX) {
            if let Some(log) = &mut followed {
                while backlog.is_empty() {
                    if log.buffer().is_empty() {
                        out.flush()?;
                    }
                    backlog.extend(next(log)?.filter(shows));
                }
            }
            let Some(entry) = backlog.pop_front() else { break };
            out.write_all(format.render(&entry).as_bytes())?;
        }
        Ok(out.flush()?)
    }

    fn output(&self) -> io::Result<Box<dyn Write>> {
        Ok(match &self.file {
            Some(path) => Box::new(File::options().create(true).append(true).open(path).at(path)?),
            None => Box::new(io::stdout()),
        })
    }
}

fn connect(request: u8) -> Result<BufReader<UnixStream>> {
    let path = amsd_sys::run_dir().join(entry::SOCKET);
    let mut stream = UnixStream::connect(&path).at(&path).context("amsd is not running")?;
    // If logd has refused us and hung up, its reason is waiting to be read.
    let _ = stream.write_all(&[request]);
    Ok(BufReader::with_capacity(64 * 1024, stream))
}

/// The next entry, or `None` at the end of what was there when we asked.
fn next(log: &mut BufReader<UnixStream>) -> Result<Option<Entry>> {
    match Frame::read(log)? {
        Frame::Entry(entry) => Ok(Some(entry)),
        Frame::CaughtUp => Ok(None),
        Frame::Refused(reason) => bail!(reason),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_start_is_a_count_or_a_time() {
        let entry = entry::tests::entry("", "");
        let includes = |text: &str| StartPoint::parse(text).unwrap().includes(&entry);
        assert_eq!(StartPoint::parse("20"), Ok(StartPoint::Last(20)));
        assert!(includes("1700000000.123") && !includes("1700000000.124"));
        assert!(includes(&clock::local_time(entry.time)) && !includes("2024-01-01 00:00:00"));
        assert!(StartPoint::parse("01-31 23:59:59.000").is_ok());
        assert!(["", "yesterday", "01-31", "-1.5"]
            .iter()
            .all(|text| StartPoint::parse(text).is_err()));
    }
}
