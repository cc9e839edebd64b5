//! `dumpsys`: asks services to describe themselves, through Binder's dump transaction.

use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use amsd_dump::activity::HistoryDump;
use amsd_ipc::{backend, Binder};
use amsd_model::config::Config;
use amsd_model::intent::args::parse_number;
use amsd_model::permission::DUMP;
use amsd_model::{Error, ErrorKind};
use nix::poll::{poll, PollFd, PollFlags, PollTimeout};
use serde::de::DeserializeOwned;

use crate::verbs::{exit_code, is_help, out, print, Failure, Outcome};

const HELP: &str = "\
Print the state of system services.

Usage: dumpsys [-t SECONDS | -T MS] [-l | --skip SERVICE... | SERVICE [ARGS]]

Options:
  -l          List the services
  -t SECONDS  Give up on a service that is silent this long (default 10)
  -T MS       The same in milliseconds
  --skip      Dump all services but these

Commands:
  activity      Tasks, processes, services and more; `dumpsys activity --help` lists the sections
  window        The focused activity
  meminfo       Memory of each process
  cpuinfo       CPU use of each process
  procstats     Time in each process state
  usagestats    Launches and foreground time
  batterystats  CPU time of each uid

Each takes --json.

Example:
  dumpsys activity activities --json
";

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

pub fn main(words: Vec<String>) -> ExitCode {
    exit_code("dumpsys", run(&words))
}

/// Does what `dumpsys WORDS` does.
pub fn run(mut words: &[String]) -> Outcome {
    let mut timeout = None;
    loop {
        match words {
            [option, ..] if is_help(option) => return print(HELP),
            [option, number, rest @ ..] if option == "-t" || option == "-T" => {
                let unit = if option == "-t" { 1000 } else { 1 };
                timeout = Some(Duration::from_millis(unit) * parse_number::<u32>(number)?);
                words = rest;
            }
            [option] if option == "-l" => return list(&names()?),
            [option, skipped @ ..] if option == "--skip" => return dump_all(skipped, timeout),
            [option, ..] if option.starts_with('-') => {
                return Err(Failure::error(format_args!("Unknown or incomplete option: {option}")));
            }
            [name, args @ ..] => return dump(name, args, timeout, &mut io::stdout()),
            [] => return dump_all(&[], timeout),
        }
    }
}

/// A section of `dumpsys activity`, read from its JSON.
pub fn section<T: DeserializeOwned>(words: &[&str]) -> Outcome<T> {
    let args: Vec<String> = words.iter().chain(&["--json"]).map(|&word| word.into()).collect();
    let mut json = Vec::new();
    dump("activity", &args, None, &mut json)?;
    serde_json::from_slice(&json).map_err(|error| Failure::error(format!("a bad dump: {error}")))
}

/// What the server has recorded, from the serial number `from` on.
pub fn history(from: u64) -> Outcome<HistoryDump> {
    section(&["history", &from.to_string()])
}

/// Unlike the SDK, this needs no server, so it can list the services while that is down.
fn open_binder() -> Outcome<Config> {
    let config = amsd_sys::load_config()?;
    backend::open(&config.binder_device, 0)?;
    // During a takeover, a query waits for the next server, and with it for all its services.
    if !matches!(backend::check_service(&config.service_name), Ok(Some(_)))
        && amsd_sys::has_had_server()
    {
        amsd_app::ActivityManager::connect()?.get_configuration()?;
    }
    Ok(config)
}

/// The service that Android calls `name`, or else the one registered as exactly that.
fn find_service(name: &str) -> Outcome<Binder> {
    let service = match backend::check_service(&open_binder()?.service(name))? {
        None => backend::check_service(name)?,
        ours => ours,
    };
    service.ok_or_else(|| Failure::Message(format!("Can't find service: {name}")))
}

fn names() -> Outcome<Vec<String>> {
    open_binder()?;
    let mut names = backend::list_services()?;
    names.sort();
    Ok(names)
}

fn list(names: &[String]) -> Outcome {
    out!("Currently running services:")?;
    for name in names {
        out!("  {name}")?;
    }
    Ok(())
}

fn dump_all(skipped: &[String], timeout: Option<Duration>) -> Outcome {
    let mut names = names()?;
    names.retain(|name| !skipped.contains(name));
    list(&names)?;
    let mut outcome = Ok(());
    for name in &names {
        out!("{:-<79}", "")?;
        out!("DUMP OF SERVICE {name}:")?;
        if let Err(failure) = dump(name, &[], timeout, &mut io::stdout()) {
            failure.report(name);
            outcome = Err(Failure::Reported(1));
        }
    }
    outcome
}

fn dump(name: &str, args: &[String], timeout: Option<Duration>, out: &mut dyn Write) -> Outcome {
    let service = find_service(name)?;
    let timeout = timeout
        .unwrap_or(amsd_sys::tuned_config(&amsd_sys::load_config()?).scaled(DEFAULT_TIMEOUT));
    if copy_dump(service, args.to_vec(), timeout, out)? {
        return Ok(());
    }
    let millis = timeout.as_millis();
    Err(Failure::Message(format!("*** SERVICE '{name}' DUMP TIMEOUT ({millis}ms) EXPIRED ***")))
}

/// Copies a service's dump to `out`. Returns false if the service took too long.
fn copy_dump(
    service: Binder,
    args: Vec<String>,
    mut time_left: Duration,
    out: &mut dyn Write,
) -> Outcome<bool> {
    let (mut reader, writer) = io::pipe()?;
    let call = std::thread::spawn(move || backend::dump(&service, writer.into(), &args));
    // Read everything before writing any. A slow reader, such as a pager, would otherwise make the
    // service time out.
    let (mut text, mut buffer) = (Vec::new(), [0; 1 << 16]);
    loop {
        let began = Instant::now();
        let limit = PollTimeout::try_from(time_left).unwrap_or(PollTimeout::MAX);
        let ready = poll(&mut [PollFd::new(reader.as_fd(), PollFlags::POLLIN)], limit);
        if ready.map_err(io::Error::from)? == 0 {
            out.write_all(&text)?;
            return Ok(false);
        }
        match reader.read(&mut buffer)? {
            0 => break,
            count => text.extend_from_slice(&buffer[..count]),
        }
        time_left = time_left.saturating_sub(began.elapsed());
    }
    match call.join().unwrap_or_else(|_| Err(Error::illegal_state("the call panicked"))) {
        Ok(()) => {
            out.write_all(&text)?;
            Ok(true)
        }
        // A service writes nothing for a caller that it refuses, whose pipe could block it.
        Err(error) if text.is_empty() && error.kind == ErrorKind::Security => {
            let (pid, uid) = (std::process::id(), nix::unistd::geteuid());
            let cause =
                format!("Permission Denial: dump from pid={pid}, uid={uid} requires {DUMP}");
            Err(Error::security(cause).into())
        }
        Err(error) if text.is_empty() => Err(error.into()),
        // The dump transaction's reply cannot carry a message, so the service has written the cause.
        Err(_) => {
            io::stderr().write_all(&text)?;
            Err(Failure::Reported(1))
        }
    }
}
