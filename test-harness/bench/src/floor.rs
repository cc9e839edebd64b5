//! What the kernel alone costs: R, a Binder round trip, and F, a fork whose child attaches over Binder.

use std::io::{Read, Write};
use std::process::{Command, Stdio};
use std::sync::mpsc;

use amsd_bench_aidl::{BnEcho, IEcho};
use amsd_ipc::backend::{self, BinderResult, Interface, Strong};
use amsd_ipc::new_binder;
use amsd_sys::process::{reap, Forker};
use anyhow::{ensure, Context, Result};
use nix::unistd::{setuid, Uid};

use crate::report::Report;
use crate::samples::{timed, Samples};
use crate::system::wait_until_quiet;

const SERVICE: &str = "amsd.bench.floor";
/// What makes a child exit in place of answering.
const EXIT_REQUEST: i32 = -1;

struct Echo(Option<mpsc::Sender<Strong<dyn IEcho>>>);

impl Interface for Echo {}

impl IEcho for Echo {
    fn echo(&self, value: i32) -> BinderResult<i32> {
        if value == EXIT_REQUEST {
            std::process::exit(0);
        }
        Ok(value)
    }

    fn attach(&self, child: &Strong<dyn IEcho>) -> BinderResult<()> {
        if let Some(attached) = &self.0 {
            let _ = attached.send(child.clone());
        }
        Ok(())
    }
}

pub fn measure(report: &mut Report) -> Result<()> {
    let (attached, children) = mpsc::channel();
    backend::start_thread_pool();
    backend::add_service(SERVICE, new_binder!(BnEcho, Echo(Some(attached))).as_binder())?;
    let mut forker =
        Command::new(std::env::current_exe()?).arg("fork").stdin(Stdio::piped()).spawn()?;
    let mut requests = forker.stdin.take().context("no pipe")?;
    let mut fork = || -> Result<Strong<dyn IEcho>> {
        requests.write_all(b"f")?;
        let child = children.recv()?;
        ensure!(child.echo(7)? == 7);
        Ok(child)
    };

    let mut child: Option<Strong<dyn IEcho>> = None;
    let forks = Samples::take(50, |_| {
        if let Some(last) = child.take() {
            let _ = last.echo(EXIT_REQUEST);
        }
        wait_until_quiet();
        timed(|| Ok(child.replace(fork()?)))
    })?;
    let child = child.context("no child")?;
    report.time("r", &Samples::take(2000, |_| timed(|| Ok(child.echo(7)?)))?)?;
    report.time("f", &forks)?;
    let _ = child.echo(EXIT_REQUEST);
    drop(requests);
    forker.wait()?;
    Ok(())
}

/// The least that a zygote can be. It forks once for each byte of its input.
pub fn fork_on_request() -> Result<()> {
    let (config, forker) = (amsd_sys::load_config()?, Forker::new()?);
    let _ = amsd_sys::process::allow_default_priority();
    while std::io::stdin().read(&mut [0])? == 1 {
        if let Some(child) = forker.fork()? {
            reap(child);
            continue;
        }
        setuid(Uid::from_raw(config.last_app_uid))?;
        nix::sys::prctl::set_dumpable(true)?;
        backend::open(&config.binder_device, 0)?;
        backend::start_thread_pool();
        let parent =
            backend::cast::<dyn IEcho>(backend::check_service(SERVICE)?.context("no service")?)?;
        parent.attach(&new_binder!(BnEcho, Echo(None)))?;
        loop {
            std::thread::park();
        }
    }
    Ok(())
}
