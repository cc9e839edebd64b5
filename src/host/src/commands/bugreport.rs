//! `amsd bugreport`.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use amsd_model::config::{Config, DEFAULT_RUN_DIR};
use amsd_sys::{AtPath, CONFIG_FILE, RUN_DIR_VARIABLE};
use anyhow::{ensure, Result};
use clap::Parser;
use zip::write::FileOptions;
use zip::ZipWriter;

use super::run;
use crate::program::quote;
use crate::target::Target;

/// How long one command may take, in seconds, so that a system that hangs still gives a report.
const TIMEOUT: u32 = 60;

/// The files that need no server, and the commands that print them.
const BASICS: [(&str, &str); 7] = [
    ("version.txt", "amsd --version; uname -a; date; cat /proc/uptime"),
    ("logcat.txt", "amsd logcat -d -v threadtime,uid,year"),
    ("logcat-crash.txt", "amsd logcat -d -b crash -v threadtime,uid,year"),
    ("logcat-stored.txt", "amsd logcat -L -v threadtime,uid,year"),
    ("kernel.txt", "dmesg"),
    ("processes.txt", "ps -A -o pid,ppid,user,vsz,rss,stat,args"),
    ("memory.txt", "cat /proc/meminfo; grep -s . /proc/pressure/*; df"),
];

/// The arguments of each dump.
const DUMPS: [&str; 11] = [
    "activity",
    "activity exit-info",
    "activity lastanr",
    "activity invariants",
    "package",
    "window",
    "meminfo",
    "cpuinfo",
    "procstats",
    "usagestats",
    "batterystats",
];

/// The folders of reports, in `system` of the state directory.
const REPORT_DIRS: [&str; 2] = ["tombstones", "anr"];

/// Gather the dumps, the logs and the crash reports of the running system in one zip file
#[derive(Parser)]
#[command(after_help = "Example:\n  amsd bugreport report.zip")]
struct Bugreport {
    /// The file to write, on this side of any guest
    file: PathBuf,
}

/// `amsd bugreport`.
pub fn bugreport(words: Vec<String>) -> ExitCode {
    run("bugreport", words, |Bugreport { file }| write(&Target::require()?, &file))
}

fn write(target: &Target, path: &Path) -> Result<()> {
    let (status, settings) = target
        .capture(&format!("cat \"${{{RUN_DIR_VARIABLE}:-{DEFAULT_RUN_DIR}}}/{CONFIG_FILE}\""))?;
    // A system that did not boot still has a kernel log, and perhaps reports.
    let config = if status == 0 { Config::parse(&settings)? } else { Config::default() };

    // The logs and dumps hold what apps keep private.
    let mut options = File::options();
    let file = options.write(true).create(true).truncate(true).mode(0o600).open(path).at(path)?;
    let mut report = Report { target, zip: ZipWriter::new(file), failed: Vec::new() };
    report.add(CONFIG_FILE, &settings)?;
    for (name, command) in BASICS {
        report.add_output(name, command)?;
    }
    for name in REPORT_DIRS {
        let dir = format!("{}/system/{name}", config.state_dir);
        let list = format!(
            "cd {0} 2>/dev/null && ls || [ -x {0}/.. ] || [ \"$(id -u)\" = 0 ]",
            quote(&dir)
        );
        let (status, files) = target.capture(&list)?;
        if status != 0 {
            report.failed.push(format!("{name}/, which only root can read"));
        }
        for file in files.lines() {
            let command = format!("cat {}", quote(&format!("{dir}/{file}")));
            report.add_output(&format!("{name}/{file}"), &command)?;
        }
    }
    for dump in DUMPS {
        let name = format!("dumpsys/{}.txt", dump.replace(' ', "-"));
        let status = report.add_output(&name, &format!("amsd dumpsys {dump}"))?;
        if status != 0 && dump == DUMPS[0] {
            report.failed.push("the other dumps, since the server does not answer".into());
            break;
        }
    }
    report.zip.finish()?;
    for part in &report.failed {
        eprintln!("amsd bugreport: incomplete: {part}");
    }
    ensure!(report.failed.len() < BASICS.len(), "almost nothing could be gathered");
    println!("{}", path.display());
    Ok(())
}

struct Report<'a> {
    target: &'a Target,
    zip: ZipWriter<File>,
    /// The parts that are missing or cut short.
    failed: Vec<String>,
}

impl Report<'_> {
    fn add(&mut self, name: &str, text: &str) -> Result<()> {
        self.zip.start_file(name, FileOptions::default())?;
        Ok(self.zip.write_all(text.as_bytes())?)
    }

    /// Adds what `command` prints, its errors included, and returns its status.
    fn add_output(&mut self, name: &str, command: &str) -> Result<u8> {
        let line = format!("timeout {TIMEOUT} sh -c {} 2>&1", quote(command));
        let (status, mut text) =
            self.target.capture(&line).unwrap_or_else(|error| (u8::MAX, format!("{error:#}\n")));
        if status != 0 {
            text += &format!("`{command}` ended with status {status}\n");
            self.failed.push(name.to_owned());
        }
        self.add(name, &text)?;
        Ok(status)
    }
}
