//! Asks the system on this kernel, over Binder, whether it works.

use std::io::{self, Read};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use amsd_dump::activity::ActivitiesDump;
use amsd_ipc::backend;
use amsd_model::config::Config;
use amsd_model::ErrorKind;
use anyhow::{anyhow, Context, Result};

/// How long the server may take to answer. That covers a takeover, and a new servicemanager.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(10);
/// How long a Home that is being restarted may take to come back.
const HOME_TIMEOUT: Duration = Duration::from_secs(1);
const RETRY: Duration = Duration::from_millis(100);

/// What the server says of Home.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Home {
    Present,
    Missing,
    /// The server answered, but this user may not read its dumps.
    Unknown,
}

/// Fails if the server does not answer.
pub fn check() -> Result<Home> {
    let config = amsd_sys::load_config()?;
    backend::open(&config.binder_device, 0)?;
    let mut home = ask_with_retries(&config)?;
    let deadline = Instant::now() + config.scaled(HOME_TIMEOUT);
    while home == Home::Missing && Instant::now() < deadline {
        thread::sleep(RETRY);
        home = ask_with_retries(&config)?;
    }
    Ok(home)
}

fn ask_with_retries(config: &Config) -> Result<Home> {
    let timeout = config.scaled(ANSWER_TIMEOUT);
    let deadline = Instant::now() + timeout;
    loop {
        // A Binder call has no timeout, so a thread makes it, and is left behind if it hangs.
        let ((sender, answer), name) = (mpsc::channel(), config.service_name.clone());
        thread::spawn(move || sender.send(ask(&name)));
        match answer.recv_timeout(deadline.saturating_duration_since(Instant::now()).max(RETRY)) {
            Ok(Err(_)) if Instant::now() < deadline => thread::sleep(RETRY),
            Ok(answer) => return answer,
            Err(_) => return Err(anyhow!("a Binder call has not returned within {timeout:?}")),
        }
    }
}

fn ask(service_name: &str) -> Result<Home> {
    let service = backend::check_service(service_name)
        .context("servicemanager cannot be reached")?
        .with_context(|| format!("{service_name:?} is not registered with servicemanager"))?;
    let (mut reader, writer) = io::pipe()?;
    let output = thread::spawn(move || {
        let mut json = Vec::new();
        reader.read_to_end(&mut json).map(|_| json)
    });
    let arguments = ["activities", "--json"].map(String::from);
    match backend::dump(&service, writer.into(), &arguments) {
        Err(error) if error.kind == ErrorKind::Security => return Ok(Home::Unknown),
        dumped => dumped?,
    }
    let json = output.join().map_err(|_| anyhow!("the dump could not be read"))??;
    let dump: ActivitiesDump = serde_json::from_slice(&json)?;
    Ok(if dump.home_missing { Home::Missing } else { Home::Present })
}
