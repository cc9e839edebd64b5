//! Runs `amsd crash-dump`, so that an app's memory and files are never parsed in the server.

use std::io::{self, Read};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

use amsd_model::config::Config;
use amsd_model::text::Escaped;
use amsd_model::{Pid, ProcessId};

/// How many reports may be under way, from their start until their file is written.
const MAX_RUNNING: usize = 8;
const MAX_OUTPUT: usize = 256 * 1024;

/// Starts dumps, and limits how many run.
#[derive(Default)]
pub(super) struct CrashDumper {
    /// Each dump holds a clone.
    running: Arc<()>,
}

/// What a dump is for.
pub(super) enum Occasion {
    /// The process waits in its signal handler, at the other end of this connection.
    Crash(UnixStream),
    /// The process is to be killed afterwards.
    Anr,
}

/// A running `amsd crash-dump`. Dropping it ends that.
pub(super) struct CrashDump {
    child: Child,
    output: UnixStream,
    deadline: Instant,
    _running: Arc<()>,
}

impl CrashDumper {
    pub fn start(
        &self,
        config: &Config,
        process: ProcessId,
        pid: Pid,
        occasion: Occasion,
    ) -> io::Result<CrashDump> {
        if Arc::strong_count(&self.running) > MAX_RUNNING {
            return Err(io::Error::other(format!("{MAX_RUNNING} other reports are being made")));
        }
        let timeout = config.scaled(config.timeout_unwind);
        let (output, childs_end) = UnixStream::pair()?;
        // This name still leads to our own build after the file has been replaced.
        let mut command = Command::new("/proc/self/exe");
        command.arg0("amsd").args(["crash-dump", &pid.to_string(), &process.0.to_string()]);
        command.arg(format!("--timeout={}", timeout.as_secs().min(3600) + 1));
        match occasion {
            Occasion::Crash(handler) => command.arg("--crashed").stdin(OwnedFd::from(handler)),
            Occasion::Anr => command.arg("--kill").stdin(Stdio::null()),
        };
        command.env(amsd_sys::RUN_DIR_VARIABLE, &config.run_dir);
        command.stderr(OwnedFd::from(childs_end.try_clone()?)).stdout(OwnedFd::from(childs_end));
        let (child, deadline) = (command.spawn()?, Instant::now() + timeout);
        Ok(CrashDump { child, output, deadline, _running: self.running.clone() })
    }
}

impl CrashDump {
    /// Waits for the dump, and returns what it printed in time.
    pub fn finish(&mut self) -> String {
        let text = read_until(&self.output, self.deadline);
        let _ = self.child.kill();
        text
    }
}

impl Drop for CrashDump {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// The dump runs under the app's uid, so its output is trusted no more than the app.
fn read_until(mut output: &UnixStream, deadline: Instant) -> String {
    let (mut bytes, mut chunk) = (Vec::new(), [0; 4096]);
    let ending = loop {
        let left = deadline.saturating_duration_since(Instant::now());
        let _ = output.set_read_timeout(Some(left.max(Duration::from_micros(1))));
        match output.read(&mut chunk) {
            Ok(0) => break "",
            Ok(_) if bytes.len() >= MAX_OUTPUT => break "The rest is too long, and is left out.\n",
            Ok(count) => bytes.extend(&chunk[..count]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(_) => break "The rest was not read within timeout.unwind.\n",
        }
    };
    let mut text = String::new();
    for line in String::from_utf8_lossy(&bytes).lines() {
        text += &format!("{}\n", Escaped(line));
    }
    text + ending
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_dump_that_hangs_is_cut_off_and_what_came_is_kept_as_text() {
        let (output, mut dump) = UnixStream::pair().unwrap();
        dump.write_all(b"one\n\x1b[2J").unwrap();
        assert_eq!(
            read_until(&output, Instant::now()),
            "one\n\\u{1b}[2J\nThe rest was not read within timeout.unwind.\n"
        );
    }

    #[test]
    fn a_dump_that_never_ends_is_cut_off() {
        let (output, mut dump) = UnixStream::pair().unwrap();
        std::thread::spawn(move || while dump.write_all(&[b'x'; 4096]).is_ok() {});
        let text = read_until(&output, Instant::now() + Duration::from_secs(600));
        assert!(text.len() < 2 * MAX_OUTPUT && text.ends_with("is left out.\n"));
    }
}
