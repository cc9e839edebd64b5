//! The file in the run directory, from which clients learn the configuration in force.
//!
//! A client of the first release refuses a file that has a key it does not know. So every later key
//! is written behind [`LATER`], which such a client takes for a comment.

use super::{Config, FORMAT};
use crate::Result;

const LATER: &str = "#+ ";

/// Never add to this list.
const FIRST_RELEASE_KEYS: &str = "
    state_dir run_dir binder_device service_name shell_group first_app_uid last_app_uid
    first_isolated_uid last_isolated_uid timeout.multiplier timeout.watchdog timeout.attach
    timeout.delivery timeout.dump timeout.attach_wrapped timeout.pause timeout.launch
    timeout.stop timeout.destroy timeout.input timeout.service timeout.service_background
    timeout.start_foreground timeout.broadcast timeout.broadcast_background
    service.restart_delay service.restart_reset service.restart_spacing service.crash_delay
    broadcast.parallel_starts timeout.provider_publish timeout.provider_call timeout.exit
    process.max_cached process.freezer process.freeze_delay process.previous_time
    process.provider_time process.service_time process.top_grace process.uid_idle_time
    process.crash_interval limit.tasks limit.log_bytes limit.log_readers limit.packages
    limit.code_bytes limit.preferred_activities limit.undelivered_bytes limit.processes
    limit.parcel_bytes limit.activities limit.deliveries limit.keys limit.stacks limit.recents
    limit.starts limit.service_callbacks limit.bindings limit.receivers limit.broadcasts
    limit.stickies limit.pending_intents limit.held_bytes limit.settings_bytes limit.observers
    limit.provider_waits limit.uri_grants limit.uri_bytes";

impl Config {
    /// The text of the run directory's file.
    pub fn to_running_file(&self) -> String {
        let mut text = format!("format = {FORMAT}\n");
        for (key, _) in Self::KEYS {
            if !FIRST_RELEASE_KEYS.split_whitespace().any(|known| known == *key) {
                text.push_str(LATER);
            }
            text.push_str(&format!("{key} = {}\n", self.get(key).unwrap_or_default()));
        }
        text
    }

    /// Reads the run directory's file. Keys that only a newer release knows are passed over.
    pub fn parse_running_file(text: &str) -> Result<Self> {
        let mut known = String::with_capacity(text.len());
        for line in text.lines() {
            let later = line.strip_prefix(LATER).filter(|rest| {
                rest.split_once(" = ")
                    .is_some_and(|(key, _)| Self::KEYS.iter().any(|it| it.0 == key))
            });
            known.push_str(later.unwrap_or(line));
            known.push('\n');
        }
        Self::parse(&known)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_key_is_read_by_those_who_know_it_and_a_comment_to_the_others() {
        let first = Config { service_name: "am".into(), ..Config::default() };
        let later = Config { binder_group: "binder".into(), ..first.clone() };
        let text = later.to_running_file() + "#+ from.the_future = 1\n";
        assert_eq!(Config::parse_running_file(&text).unwrap(), later);
        assert_eq!(Config::parse(&text).unwrap(), first);
    }
}
