//! The log, as `logcat` shows it.

use crate::dumps::simple_name;
use crate::{quoted, Device};

impl Device {
    /// Forgets all that was logged so far.
    #[track_caller]
    pub fn clear_log(&self) {
        self.sh("logcat -c");
    }

    /// The messages with `tag` since the log was cleared.
    #[track_caller]
    pub fn log(&self, tag: &str) -> Vec<String> {
        self.sh(&format!("logcat -d -v raw -s {}", quoted(tag))).lines().map(String::from).collect()
    }

    /// The first message with `tag` that contains `text`, whether already logged or yet to come.
    #[track_caller]
    pub fn wait_for_log(&self, tag: &str, text: &str) -> String {
        self.spawn(&format!("logcat -v raw -s {}", quoted(tag))).wait_for_line(text)
    }

    /// The tracer's callbacks since the log was cleared, as `Main.onCreate`, without home's.
    #[track_caller]
    pub fn lifecycle(&self) -> Vec<String> {
        let short = |line: &String| {
            let mut words = line.rsplit(' ');
            let (callback, (component, _)) = (words.next()?, words.next()?.split_once('#')?);
            if component.starts_with("amsd.home/") {
                return None;
            }
            Some(format!("{}.{callback}", simple_name(component)))
        };
        self.log("Lifecycle").iter().filter_map(short).collect()
    }
}
