//! Runs a command under a deadline, and finds what it left running.

use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use nix::sys::signal::{kill, killpg, Signal};
use nix::unistd::Pid;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

/// An environment variable that marks all of a command's descendants, even those that detach.
const MARK: &str = "AMSD_TEST_MARK";
/// How long a process that was told to end may take to do so.
const GRACE: Duration = Duration::from_secs(2);
const TICK: Duration = Duration::from_millis(100);

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Lets the run clean up after Ctrl-C, so that no guest is left behind.
pub fn catch_interrupts() -> Result<()> {
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        signal_hook::flag::register(signal, Arc::clone(&INTERRUPTED))?;
    }
    Ok(())
}

pub fn interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

pub struct Finished {
    /// `None` if it had to be killed.
    pub status: Option<ExitStatus>,
    /// Standard output and error, interleaved.
    pub output: String,
    pub time: Duration,
    /// The pid and name of each process that outlived it. They have been killed since.
    pub survivors: Vec<String>,
}

impl Finished {
    pub fn succeeded(&self) -> bool {
        self.status.is_some_and(|status| status.success())
    }
}

/// Runs `command`, with its output in the file `log`: a survivor would hold a pipe open.
pub fn run(mut command: Command, deadline: Duration, log: &Path) -> Result<Finished> {
    static SERIAL: AtomicU64 = AtomicU64::new(0);
    let mark = format!("{}.{}", std::process::id(), SERIAL.fetch_add(1, Ordering::Relaxed));
    let file = File::create(log).with_context(|| format!("cannot create {}", log.display()))?;
    command.env(MARK, &mark).process_group(0);
    command.stdin(Stdio::null()).stdout(file.try_clone()?).stderr(file);
    let began = Instant::now();
    let mut child =
        command.spawn().with_context(|| format!("cannot run {:?}", command.get_program()))?;
    let group = Pid::from_raw(child.id() as i32);
    let (sender, exit) = mpsc::channel();
    std::thread::spawn(move || sender.send(child.wait()));
    let status = loop {
        match exit.recv_timeout(TICK) {
            Ok(status) => break Some(status?),
            Err(RecvTimeoutError::Timeout) if began.elapsed() < deadline && !interrupted() => {}
            Err(_) => {
                let _ = killpg(group, Signal::SIGKILL);
                let _ = exit.recv();
                break None;
            }
        }
    };
    let time = began.elapsed();
    let survivors = end_survivors(&format!("{MARK}={mark}"));
    let output = String::from_utf8_lossy(&fs::read(log)?).into_owned();
    fs::remove_file(log)?;
    Ok(Finished { status, output, time, survivors })
}

/// Kills the processes whose environment has the entry `mark`, and returns their pids and names.
pub fn end_survivors(mark: &str) -> Vec<String> {
    let began = Instant::now();
    let mut found = marked(mark);
    while !found.is_empty() && began.elapsed() < GRACE {
        std::thread::sleep(TICK);
        found = marked(mark);
    }
    let end = |pid: i32| {
        let name = fs::read_to_string(format!("/proc/{pid}/comm")).unwrap_or_default();
        let _ = kill(Pid::from_raw(pid), Signal::SIGKILL);
        format!("{pid} {}", name.trim_end())
    };
    found.into_iter().map(end).collect()
}

fn marked(mark: &str) -> Vec<i32> {
    let carries_mark = |pid: &i32| {
        environment(*pid).split(|&byte| byte == 0).any(|entry| entry == mark.as_bytes())
    };
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    entries.filter_map(|it| it.file_name().to_str()?.parse().ok()).filter(carries_mark).collect()
}

/// Waits for a process that is in the middle of an exec, and so seems to have no environment.
fn environment(pid: i32) -> Vec<u8> {
    // Zero until the new program has its environment.
    let code_address = || {
        let stat = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
        stat.rsplit_once(") ")?.1.split(' ').nth(23)?.parse::<u64>().ok()
    };
    let (began, mut empty_reads) = (Instant::now(), 0);
    loop {
        let environment = fs::read(format!("/proc/{pid}/environ")).unwrap_or_default();
        if !environment.is_empty() || fs::read_link(format!("/proc/{pid}/exe")).is_err() {
            return environment;
        }
        if code_address() == Some(0) && began.elapsed() < GRACE {
            std::thread::sleep(Duration::from_millis(1));
            continue;
        }
        // An exec may have ended just after the read.
        empty_reads += 1;
        if empty_reads == 3 {
            return environment;
        }
    }
}
