//! Finds the server's crashes in the system's log, and tells them from exits that a test caused.

use std::collections::BTreeSet;

/// Prints the log lines about the server's exits. `amsd start` keeps init's warnings in a file,
/// which `logcat -c` does not clear. An adb device may have only the log.
pub const READ_LOG: &str = "if [ -e /var/log/amsd.log ]
    then grep 'The server' /var/log/amsd.log || [ $? = 1 ]
    else logcat -d -s init ActivityManager; fi";

/// A test prints this, and then a part of the exit status, for each server that it ends on purpose.
const EXPECTED_MARK: &str = "EXPECTED SERVER EXIT: ";
/// In init's line about each exit.
const EXITED: &str = ": The server, pid ";
/// In the server's own report. init logs no exit during a shutdown, so there only this shows.
const PANICKED: &str = ": The server panicked";

/// Remembers which lines of one device's log have been dealt with.
#[derive(Default)]
pub struct CrashFinder {
    /// A line has its time and pids, so it never repeats.
    seen: BTreeSet<String>,
    expected: Vec<String>,
}

impl CrashFinder {
    /// Allows the exits that a test's output declares, in place of those of the test before.
    pub fn expect_exits_of(&mut self, test_output: &str) {
        let declared = test_output.lines().filter_map(|line| line.split_once(EXPECTED_MARK));
        self.expected = declared.map(|(_, status)| status.trim().to_owned()).collect();
    }

    /// The lines of `log` that tell of a crash, and have not been returned before.
    pub fn new_crashes(&mut self, log: &str) -> Vec<String> {
        let mut crashes = Vec::new();
        for line in log.lines() {
            let exited = line.contains(EXITED);
            if !(exited || line.contains(PANICKED)) || !self.seen.insert(line.to_owned()) {
                continue;
            }
            match self.expected.iter().position(|status| exited && line.contains(status)) {
                Some(index) => {
                    self.expected.remove(index);
                }
                None => crashes.push(line.to_owned()),
            }
        }
        crashes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const KILLED: &str = "E init    : The server, pid 7, has ended (signal: 9 (SIGKILL)); starting";
    const ABORTED: &str =
        "E init    : The server, pid 8, has ended (signal: 6 (SIGABRT)); starting";

    #[test]
    fn a_crash_is_reported_once() {
        let mut finder = CrashFinder::default();
        let log = format!("E init    : The hub, pid 5, has ended (signal: 9)\n{ABORTED}\n");
        assert_eq!(finder.new_crashes(&log), [ABORTED]);
        assert!(finder.new_crashes(&log).is_empty());
    }

    #[test]
    fn a_declaration_covers_one_exit_of_its_kind_in_its_own_test() {
        let (mut finder, declared) = (CrashFinder::default(), format!("{EXPECTED_MARK}SIGKILL\n"));
        let killed_again = KILLED.replace('7', "9");
        finder.expect_exits_of(&declared);
        let log = [ABORTED, KILLED, &killed_again].join("\n");
        assert_eq!(finder.new_crashes(&log), [ABORTED, &killed_again]);

        let mut finder = CrashFinder::default();
        finder.expect_exits_of(&declared);
        finder.expect_exits_of("the next test");
        assert_eq!(finder.new_crashes(KILLED), [KILLED]);
    }

    #[test]
    fn a_panic_is_a_crash_even_where_an_abort_is_expected() {
        let mut finder = CrashFinder::default();
        finder.expect_exits_of(&format!("{EXPECTED_MARK}SIGABRT"));
        let panic = "E ActivityManager: The server panicked at state.rs:1:1:";
        assert_eq!(finder.new_crashes(&format!("{panic}\n{ABORTED}")), [panic]);
    }
}
