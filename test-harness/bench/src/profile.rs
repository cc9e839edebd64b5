//! Lets `perf` sample the whole machine while something is timed, for `profile.py` to read.

use std::fs::{self, File};
use std::io::{BufWriter, Read, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use amsd_sys::clock;
use anyhow::{ensure, Context, Result};
use nix::sys::stat::Mode;
use tempfile::TempDir;

/// Nanoseconds between samples. It is prime, so as not to fall into step with a loop.
const PERIOD: u64 = 19997;

static PERF: Mutex<Option<Perf>> = Mutex::new(None);

struct Perf {
    process: Child,
    scratch: TempDir,
    commands: File,
    answers: File,
    sampling: bool,
    results: PathBuf,
    spans: BufWriter<File>,
}

impl Perf {
    fn command(&mut self, word: &str) -> Result<()> {
        self.commands.write_all(format!("{word}\n").as_bytes())?;
        Ok(self.answers.read_exact(&mut [0; b"ack\n\0".len()])?)
    }
}

fn perf() -> MutexGuard<'static, Option<Perf>> {
    PERF.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts `perf`, paused. Its files will be in `results`.
pub fn start(results: &Path) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let fifo = |name| -> Result<File> {
        let path = scratch.path().join(name);
        nix::unistd::mkfifo(&path, Mode::S_IRWXU)?;
        Ok(File::options().read(true).write(true).open(path)?)
    };
    let (commands, answers) = (fifo("commands")?, fifo("answers")?);
    let process = Command::new("perf")
        .args("record -q -a -g -N -e cpu-clock:I -k CLOCK_MONOTONIC -m 16M -D -1".split(' '))
        .args(["--no-bpf-event", "-c", &PERIOD.to_string(), "--control", "fifo:commands,answers"])
        .current_dir(&scratch)
        .stdout(Stdio::null())
        .spawn()
        .context("cannot run perf")?;
    let spans = BufWriter::new(File::create(results.join("spans.txt"))?);
    let results = results.to_owned();
    *perf() = Some(Perf { process, scratch, commands, answers, sampling: false, results, spans });
    Ok(())
}

/// Sampling a sleep would take most of the run, so it is on only from just before a timed call.
pub fn sample(on: bool) -> Result<()> {
    let mut perf = perf();
    let Some(perf) = perf.as_mut().filter(|perf| perf.sampling != on) else { return Ok(()) };
    perf.sampling = on;
    // Naming the event leaves perf watching what is mapped meanwhile.
    perf.command(if on { "enable cpu-clock:I" } else { "disable cpu-clock:I" })?;
    // Wait a random time. Under the instruction clock, each round would otherwise be sampled at
    // the same instructions.
    let until = clock::monotonic() + Duration::from_nanos(amsd_sys::random_u64() % PERIOD);
    while clock::monotonic() < until {}
    Ok(())
}

/// Notes which stretches of time `name` was measured over.
pub fn note(name: &str, spans: &[Range<Duration>]) -> Result<()> {
    let mut perf = perf();
    let Some(perf) = perf.as_mut() else { return Ok(()) };
    for Range { start, end } in spans {
        writeln!(perf.spans, "{name} {} {}", start.as_nanos(), end.as_nanos())?;
    }
    Ok(())
}

/// Ends `perf`, and hands over its samples and the kernel's symbols.
pub fn finish() -> Result<()> {
    let Some(mut perf) = perf().take() else { return Ok(()) };
    perf.spans.flush()?;
    perf.command("stop")?;
    perf.process.wait()?;
    ensure!(perf.scratch.path().join("perf.data").exists(), "perf has recorded nothing");
    fs::copy(perf.scratch.path().join("perf.data"), perf.results.join("perf.data"))?;
    Ok(fs::write(perf.results.join("kallsyms"), fs::read("/proc/kallsyms")?)?)
}
