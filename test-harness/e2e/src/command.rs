//! Running commands, and waiting.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

/// How long a test waits for something that should happen at once. Only a failing test waits it out.
pub const WAIT_TIMEOUT: Duration = Duration::from_secs(90);

/// How a command ended.
#[derive(Clone, Debug)]
pub struct Output {
    /// The command, for messages.
    pub command: String,
    /// Its exit status, or -1 if a signal ended it.
    pub status: i32,
    /// Its standard output.
    pub stdout: String,
    /// Its standard error.
    pub stderr: String,
}

impl Output {
    /// Runs `command` to its end, with no input.
    #[track_caller]
    pub fn of(command: &mut Command) -> Self {
        let words: Vec<_> = command.get_args().map(|word| word.to_string_lossy()).collect();
        let shown = words.join(" ").trim_start_matches("-c ").to_owned();
        let output = command.stdin(Stdio::null()).output();
        let output = output.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        Self {
            command: shown,
            status: output.status.code().unwrap_or(-1),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }

    /// The standard output of a command that has to have succeeded.
    #[track_caller]
    pub fn succeeded(self) -> String {
        let Self { command, status, stdout, stderr } = self;
        assert!(status == 0, "`{command}` ended with {status}:\n{stdout}{stderr}");
        stdout
    }

    /// Both outputs of a command that has to have failed.
    #[track_caller]
    pub fn failed(self) -> String {
        let Self { command, status, stdout, stderr } = self;
        assert!(status != 0, "`{command}` should have failed:\n{stdout}{stderr}");
        stdout + &stderr
    }
}

/// A command that keeps running while the test goes on. It is killed when dropped.
pub struct Background {
    child: Child,
    lines: Receiver<String>,
}

impl Background {
    /// Starts `command`, with no input.
    #[track_caller]
    pub fn spawn(command: &mut Command) -> Self {
        let child = command.stdin(Stdio::null()).stdout(Stdio::piped()).spawn();
        let mut child = child.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        let output = BufReader::new(child.stdout.take().expect("it was piped"));
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || {
            for line in output.split(b'\n').map_while(Result::ok) {
                if sender.send(String::from_utf8_lossy(&line).into_owned()).is_err() {
                    break;
                }
            }
        });
        Self { child, lines }
    }

    /// Its process id.
    pub fn pid(&self) -> i32 {
        self.child.id() as i32
    }

    /// Reads its output up to the next line that contains `text`, and returns that line.
    #[track_caller]
    pub fn wait_for_line(&self, text: &str) -> String {
        let (deadline, mut seen) = (Instant::now() + WAIT_TIMEOUT, String::new());
        loop {
            match self.lines.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                Ok(line) if line.contains(text) => return line,
                Ok(line) => seen += &(line + "\n"),
                Err(error) => panic!("no line with {text:?} ({error}) after:\n{seen}"),
            }
        }
    }

    /// Waits for it to end, and returns its status and the lines not read yet.
    pub fn finish(mut self) -> (i32, Vec<String>) {
        let lines = self.lines.iter().collect();
        (self.child.wait().ok().and_then(|status| status.code()).unwrap_or(-1), lines)
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Asks `probe` until it has a value. For state that sends no event, such as a file in `/proc`.
#[track_caller]
pub fn wait_until<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(value) = probe() {
            return value;
        }
        assert!(began.elapsed() < WAIT_TIMEOUT, "gave up waiting until {what}");
        std::thread::sleep((began.elapsed() / 4).max(Duration::from_millis(10)));
    }
}

/// As [`wait_until`], for a condition that has no value.
#[track_caller]
pub fn wait_until_true(what: &str, mut holds: impl FnMut() -> bool) {
    wait_until(what, || if holds() { Some(()) } else { None });
}

/// `word` as one word of `sh`.
pub fn quoted(word: impl std::fmt::Display) -> String {
    format!("'{}'", word.to_string().replace('\'', r"'\''"))
}
