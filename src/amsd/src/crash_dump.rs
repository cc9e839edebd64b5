//! `amsd crash-dump`: prints the stacks of an app that has crashed or does not respond.
//!
//! The server runs it once for each report. It attaches as root, and takes the app's uid before it
//! reads any of the app's memory or files.

use std::io::{self, Write};
use std::process::ExitCode;

use amsd_model::text::{truncated, Escaped};
use amsd_model::Pid;
use amsd_sys::crash_handler::Fault;
use amsd_sys::procfs::{self, Stat};
use amsd_sys::ptrace::Tracee;
use amsd_sys::unwind::{Location, ProgramCounter, Unwinder};
use amsd_sys::{process, seccomp};
use amsd_zygote::{AppProcess, PidTable};
use anyhow::{ensure, Context, Result};
use clap::Parser;
use nix::sys::prctl;
use nix::sys::signal::Signal;

const MAX_THREADS: usize = 32;
const MAX_FRAMES: usize = 64;
/// The most frames that the signal handler is taken to have put on the stack.
const MAX_HANDLER_FRAMES: usize = 16;
/// The longest function name or path that is shown.
const MAX_NAME: usize = 256;
const MAX_BUILD_ID: usize = 32;
const LOG_LINES: usize = 50;
const MAX_MEMORY: u64 = 256 << 20;

/// Prints the stacks of an app process, for a tombstone or an ANR report. The server runs this.
#[derive(Parser)]
#[command(name = "amsd crash-dump", no_binary_name = true)]
#[command(after_help = "Example:\n  amsd crash-dump 231 7")]
struct Options {
    /// The app's process
    pid: Pid,
    /// The number that it was started with, which is its AMSD_START_SEQ
    start_seq: u64,
    /// Standard input is the connection of its crash handler
    #[arg(long)]
    crashed: bool,
    /// Kill it afterwards
    #[arg(long)]
    kill: bool,
    /// Give up after this many seconds
    #[arg(long, value_name = "SECONDS", default_value_t = 10)]
    timeout: u32,
}

/// `amsd crash-dump`.
pub fn main(args: Vec<String>) -> ExitCode {
    match run(&Options::parse_from(args)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("amsd crash-dump: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(options: &Options) -> Result<()> {
    nix::unistd::alarm::set(options.timeout.max(1));
    let app = PidTable::new(&amsd_sys::run_dir()).get(options.pid);
    let app = app.filter(|app| app.start_seq == options.start_seq);
    let (app, pidfd) = app.and_then(|app| Some((app, app.open()?))).context("the app is gone")?;
    let dumped = dump(&app, options.crashed);
    // The server does this too, but it may have died since it stopped the app.
    if options.kill {
        pidfd.signal(Signal::SIGKILL)?;
    }
    dumped
}

/// Each part is written as soon as it is known, because the server keeps what came in time.
fn dump(app: &AppProcess, crashed: bool) -> Result<()> {
    let mut out = io::stdout().lock();
    let fault = if crashed { Some(Fault::read(io::stdin())?) } else { None };
    if let Some(fault) = fault {
        writeln!(out, "{fault}")?;
    }
    let mut tids = procfs::numbered(format!("/proc/{}/task", app.pid));
    tids.sort_by_key(|tid| *tid != fault.map_or(app.pid, |fault| fault.tid));
    let threads: Vec<_> =
        tids.iter().take(MAX_THREADS).filter_map(|tid| Tracee::seize(*tid).ok()).collect();
    ensure!(app.still_owns_pid(), "the app is gone");
    drop_to(app)?;

    match Unwinder::new(app.pid) {
        Ok(unwinder) if !threads.is_empty() => {
            for thread in &threads {
                let fault = fault.filter(|fault| fault.tid == thread.tid());
                write_thread(&mut out, &unwinder, app.pid, thread, fault)?;
            }
            if tids.len() > threads.len() {
                writeln!(out, "and {} more threads\n", tids.len() - threads.len())?;
            }
        }
        Ok(_) => write_no_stacks(&mut out, app.pid, fault, "the process cannot be traced")?,
        Err(error) => write_no_stacks(&mut out, app.pid, fault, &error.to_string())?,
    }
    if crashed {
        writeln!(out, "--------- log of pid {}", app.pid)?;
        out.write_all(amsd_logd::logcat::last_lines(app.pid, LOG_LINES)?.as_bytes())?;
    }
    Ok(())
}

/// Leaves this process with no right that the app lacks, but for tracing the app.
fn drop_to(app: &AppProcess) -> Result<()> {
    // The server's protection from the OOM killer is inherited.
    std::fs::write("/proc/self/oom_score_adj", "1000")?;
    process::limit_data(MAX_MEMORY)?;
    amsd_sys::close_inherited();
    // Where this fails, apps have no filter either.
    let _ = seccomp::confine();
    process::drop_privileges(None)?;
    process::become_user(app.uid)?;
    Ok(prctl::set_dumpable(false)?)
}

fn write_thread(
    out: &mut impl Write,
    unwinder: &Unwinder,
    pid: Pid,
    thread: &Tracee,
    fault: Option<Fault>,
) -> io::Result<()> {
    let tid = thread.tid();
    let Ok(stat) = Stat::read(&format!("/proc/{pid}/task/{tid}")) else { return Ok(()) };
    let name = if tid == pid { "main" } else { &stat.name };
    writeln!(out, "backtrace of \"{}\", tid {tid}:", Escaped(name))?;
    // Such a thread might never stop.
    if matches!(stat.state, 'D' | 'Z') && fault.is_none() {
        return writeln!(out, "  none: it is waiting for a device, or has ended\n");
    }
    thread.wait()?;
    let mut stack = unwinder.stack(tid, MAX_HANDLER_FRAMES + MAX_FRAMES);
    if let Some(fault) = fault {
        stack = below_handler(stack, fault.pc);
    }
    for (number, pc) in stack.iter().take(MAX_FRAMES).enumerate() {
        // A call may be the last instruction of its function.
        let address = pc.address.wrapping_sub(pc.is_return.into());
        writeln!(out, "{}", frame_line(number, address, unwinder.locate(address)))?;
    }
    if stack.len() > MAX_FRAMES {
        writeln!(out, "  and more frames")?;
    }
    writeln!(out)
}

/// The stack from the instruction that faulted on.
fn below_handler(mut stack: Vec<ProgramCounter>, fault_pc: u64) -> Vec<ProgramCounter> {
    match stack.iter().position(|pc| pc.address == fault_pc) {
        Some(at) => stack.split_off(at),
        None if fault_pc == 0 && !stack.is_empty() => stack,
        None => vec![ProgramCounter { address: fault_pc, is_return: false }],
    }
}

/// Without an unwinder, only the instruction that faulted can be placed.
fn write_no_stacks(
    out: &mut impl Write,
    pid: Pid,
    fault: Option<Fault>,
    cause: &str,
) -> io::Result<()> {
    writeln!(out, "no stacks: {cause}")?;
    if let Some(Fault { pc, .. }) = fault {
        let maps = procfs::read_lossy(&format!("/proc/{pid}/maps")).unwrap_or_default();
        let location = maps.lines().find_map(|mapping| locate_in(mapping, pc));
        writeln!(out, "{}", frame_line(0, pc, location))?;
    }
    writeln!(out)
}

/// The file and offset of `address`, if it lies in this line of `/proc/PID/maps`.
fn locate_in(mapping: &str, address: u64) -> Option<Location> {
    let fields: Vec<_> = mapping.splitn(6, ' ').collect();
    let [range, _, offset, _, _, path] = fields[..] else { return None };
    let (start, end) = range.split_once('-')?;
    let [start, end, offset] = [start, end, offset].map(|hex| u64::from_str_radix(hex, 16).ok());
    if !(start?..end?).contains(&address) {
        return None;
    }
    let address = (address - start?).wrapping_add(offset?);
    Some(Location { module: path.trim_start().into(), address, ..Location::default() })
}

/// A frame as Android prints it, which is what `ndk-stack` and similar tools read.
fn frame_line(number: usize, address: u64, location: Option<Location>) -> String {
    let Some(Location { module, address, build_id, function }) = location else {
        return format!("  #{number:02} pc {address:016x}  <unknown>");
    };
    let module = Escaped(truncated(&module, MAX_NAME));
    let mut line = format!("  #{number:02} pc {address:016x}  {module}");
    if let Some((symbol, offset)) = function {
        let name = format!("{:#}", rustc_demangle::demangle(&symbol));
        line += &format!(" ({}+{offset})", Escaped(truncated(&name, MAX_NAME)));
    }
    if !build_id.is_empty() {
        let bytes = build_id.iter().take(MAX_BUILD_ID);
        let hex: Vec<_> = bytes.map(|byte| format!("{byte:02x}")).collect();
        line += &format!(" (BuildId: {})", hex.concat());
    }
    line
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_has_a_readable_name_and_cannot_forge_a_line() {
        let location = Location {
            module: "/a\nb.so".into(),
            address: 0x10,
            build_id: vec![0x0a, 0xff],
            function: Some(("_ZN5notes4save17h0123456789abcdefE".into(), 4)),
        };
        assert_eq!(
            frame_line(1, 0x7010, Some(location)),
            r"  #01 pc 0000000000000010  /a\nb.so (notes::save+4) (BuildId: 0aff)"
        );
    }

    #[test]
    fn without_an_unwinder_the_faulting_instruction_is_still_placed() {
        let pc = frame_line as *const () as u64;
        let fault = Fault { tid: 1, signal: 11, code: 1, address: 0, pc };
        let mut out = Vec::new();
        write_no_stacks(&mut out, std::process::id() as Pid, Some(fault), "no libdw").unwrap();
        let (text, program) = (String::from_utf8(out).unwrap(), std::env::current_exe().unwrap());
        assert!(text.starts_with("no stacks: no libdw\n  #00 pc "), "{text}");
        assert!(text.trim_end().ends_with(program.to_str().unwrap()), "{text}");
    }
}
