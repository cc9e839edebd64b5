//! Android's line formats. Every line of a message gets the prefix, so none can pose as another's.

use amsd_model::text::Escaped;
use amsd_sys::clock;
use anyhow::{bail, Result};

use crate::entry::{Entry, Priority};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Layout {
    Brief,
    Long,
    Process,
    Raw,
    Tag,
    Thread,
    #[default]
    ThreadTime,
    Time,
}

/// What `-v` chooses.
#[derive(Default)]
pub(crate) struct Format {
    layout: Layout,
    color: bool,
    epoch: bool,
    uid: bool,
    usec: bool,
    year: bool,
}

impl Format {
    /// Applies one word of `-v`.
    pub(super) fn set(&mut self, word: &str) -> Result<()> {
        match word {
            "brief" => self.layout = Layout::Brief,
            "long" => self.layout = Layout::Long,
            "process" => self.layout = Layout::Process,
            "raw" => self.layout = Layout::Raw,
            "tag" => self.layout = Layout::Tag,
            "thread" => self.layout = Layout::Thread,
            "threadtime" => self.layout = Layout::ThreadTime,
            "time" => self.layout = Layout::Time,
            "color" => self.color = true,
            "epoch" => self.epoch = true,
            "uid" => self.uid = true,
            "usec" => self.usec = true,
            "year" => self.year = true,
            // Control characters are always escaped.
            "printable" => {}
            _ => bail!("{word:?} is not a format; `logcat --help` lists them"),
        }
        Ok(())
    }

    /// The entry's lines, each with its newline.
    pub fn render(&self, entry: &Entry) -> String {
        let (prefix, suffix) = self.frame(entry);
        let (on, off) = match entry.priority {
            _ if !self.color => ("", ""),
            Priority::Verbose => ("", ""),
            Priority::Debug => ("\x1b[34m", "\x1b[0m"),
            Priority::Info => ("\x1b[32m", "\x1b[0m"),
            Priority::Warn => ("\x1b[33m", "\x1b[0m"),
            _ => ("\x1b[31m", "\x1b[0m"),
        };
        let lines = entry.message.strip_suffix('\n').unwrap_or(&entry.message).split('\n');
        let render = |line: &str| {
            let cells: Vec<_> = line.split('\t').map(|cell| Escaped(cell).to_string()).collect();
            format!("{on}{prefix}{}{suffix}{off}\n", cells.join("\t"))
        };
        lines.map(render).collect()
    }

    /// What goes before and after each line.
    fn frame(&self, entry: &Entry) -> (String, String) {
        let (pid, tid, priority) = (entry.pid, entry.tid, entry.priority.letter());
        // Some layouts have the pid after the tag, where a tag could otherwise supply its own.
        let tag = Escaped(&entry.tag).to_string().replace(['(', ')', ' '], "_");
        let uid = |after| if self.uid { format!("{:5}{after}", entry.uid) } else { String::new() };
        let time = || self.time(entry);
        let prefix = match self.layout {
            Layout::Brief => format!("{priority}/{tag:8}({}{pid:5}): ", uid(":")),
            Layout::Long => {
                format!("[ {} {}{pid:5}:{tid:5} {priority}/{tag:8} ]\n", time(), uid(":"))
            }
            Layout::Process => format!("{priority}({}{pid:5}) ", uid(":")),
            Layout::Raw => String::new(),
            Layout::Tag => format!("{priority}/{tag:8}: "),
            Layout::Thread => format!("{priority}({}{pid:5}:{tid:5}) ", uid(":")),
            Layout::ThreadTime => {
                format!("{} {}{pid:5} {tid:5} {priority} {tag:8}: ", time(), uid(" "))
            }
            Layout::Time => format!("{} {priority}/{tag:8}({}{pid:5}): ", time(), uid(":")),
        };
        let suffix = match self.layout {
            Layout::Long => "\n".into(),
            Layout::Process => format!("  ({tag})"),
            _ => String::new(),
        };
        (prefix, suffix)
    }

    fn time(&self, entry: &Entry) -> String {
        let mut text = if self.epoch {
            format!("{:19}.{:03}", entry.time.as_secs(), entry.time.subsec_millis())
        } else {
            clock::local_time(entry.time).split_off(if self.year { 0 } else { "YYYY-".len() })
        };
        if self.usec {
            text += &format!("{:03}", entry.time.subsec_micros() % 1000);
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::entry::tests::entry;

    fn render(words: &str, entry: &Entry) -> String {
        let mut format = Format::default();
        for word in words.split(',') {
            format.set(word).unwrap();
        }
        format.render(entry)
    }

    #[test]
    fn the_layouts_are_androids() {
        let entry = entry("Tag", "hi");
        let time = &clock::local_time(entry.time)[5..];
        for (words, line) in [
            ("brief", "I/Tag     (   42): hi".to_owned()),
            ("brief,uid", "I/Tag     (10001:   42): hi".into()),
            ("process", "I(   42) hi  (Tag)".into()),
            ("raw", "hi".into()),
            ("tag", "I/Tag     : hi".into()),
            ("thread", "I(   42:   43) hi".into()),
            ("threadtime", format!("{time}    42    43 I Tag     : hi")),
            ("time", format!("{time} I/Tag     (   42): hi")),
            ("long", format!("[ {time}    42:   43 I/Tag      ]\nhi\n")),
            ("epoch,usec", "         1700000000.123456    42    43 I Tag     : hi".into()),
        ] {
            assert_eq!(render(words, &entry), line + "\n", "{words}");
        }
    }

    #[test]
    fn neither_tag_nor_message_can_forge_a_line() {
        let entry = entry("init(    1): \n", "a\tb\nE/init    (    1): \x1b[2J\r\n");
        let prefix = r"I/init_____1_:_\n(   42): ";
        let second = r"E/init    (    1): \u{1b}[2J\r";
        assert_eq!(render("brief", &entry), format!("{prefix}a\tb\n{prefix}{second}\n"));
    }
}
