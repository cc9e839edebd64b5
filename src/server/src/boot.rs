//! Starts the server: afresh, or with the state of one that died.

use std::backtrace::Backtrace;
use std::convert::Infallible;
use std::path::Path;
use std::sync::Arc;
use std::thread;

use amsd_core::{Core, Event};
use amsd_ipc::{backend, ActivityManagerProxy, PackageManagerProxy, PermissionControllerProxy};
use amsd_model::config::Config;
use amsd_model::protocol::Caller;
use amsd_model::Pid;
use amsd_sys::{clock, notify, process};
use anyhow::Result;
use nix::sys::signalfd::SignalFd;

use crate::calls::ActivityService;
use crate::hub_watch::HubWatch;
use crate::kernel::PressureMonitor;
use crate::packages::PackageService;
use crate::recovery::Recovery;
use crate::registry::{check_name_is_free, Registry};
use crate::state::State;
use crate::system::System;
use crate::window::WindowService;
use crate::{event_loop, stats, storage, SystemProcess, TAG};

/// The most threads that the driver may ask for. Only dumps and installs keep one for long.
pub(crate) const BINDER_THREADS: u32 = 32;

pub(crate) fn run(system_process: SystemProcess) -> Result<Infallible> {
    let shutdown = storage::block_shutdown_signal()?;
    process::keep_heap_small();
    let config = amsd_sys::load_config()?;
    let hub_watch = HubWatch::new(&config);
    backend::open_as_server(&config.binder_device, BINDER_THREADS)?;
    match hub_watch {
        Ok(watch) => spawn("hub-watch", || watch.run())?,
        Err(error) => {
            log::warn!(target: TAG, "A stalled servicemanager will go unnoticed: {error}")
        }
    }
    check_name_is_free(&config)?;
    let recovery = Arc::new(Recovery::open(&config)?);
    process::protect_from_oom_killer();
    process::raise_file_limit()?;
    let on_panic = recovery.clone();
    std::panic::set_hook(Box::new(move |panic| {
        on_panic.crash(&format!("The server {panic}\n{}", Backtrace::force_capture()))
    }));

    let system = load(config, &recovery, shutdown)?;
    backend::start_thread_pool();
    let mut registry = Registry::new(&system.config);
    let activity = start_bootstrap_services(&system, &mut registry)?;
    start_core_services(&system, &mut registry)?;
    spawn("registry", move || registry.keep_registered())?;

    // Once the system process has attached and published its providers, the core starts home.
    let start_seq = system.lock().core.system_process().0;
    let manager =
        ActivityManagerProxy::local(activity, Caller { pid: own_pid(), ..Caller::SYSTEM });
    let folder = Path::new(&system.config.state_dir).join("system");
    spawn("system", move || system_process(manager, start_seq, folder))?;

    recovery.booted();
    if system.lock().ready {
        announce_ready();
    }
    Ok(event_loop::run(&system)?)
}

/// The state, with the server's own process entered in it and the watchdog on.
fn load(config: Config, recovery: &Arc<Recovery>, shutdown: SignalFd) -> Result<Arc<System>> {
    let recovered = recovery.recover(&config);
    let takeover = recovered.is_some();
    let (journal, recovered) = match recovered {
        Some(recovered) => recovered,
        None => {
            let epoch = clock::wall().saturating_sub(clock::monotonic());
            let mut core = Core::new(config.clone(), epoch);
            storage::load(&config, &mut core)?;
            (recovery.new_journal(), core.into())
        }
    };
    let (state, unfinished) = State::new(&config, recovered, journal)?;
    let (watch, recovery) = (state.watch.clone(), recovery.clone());
    spawn("watchdog", move || recovery.crash(&watch.wait_until_stuck()))?;

    let system = Arc::new(System::new(config, state));
    let mut state = system.lock();
    if takeover {
        log::warn!(target: TAG, "Taking over from a server that died");
        state.kernel.taking_over = true;
        unfinished.into_iter().for_each(|effect| state.carry_out(effect));
        state.event(Event::Takeover(own_pid()));
        state.kernel.taking_over = false;
    } else {
        state.zygote.reset();
        state.event(Event::Boot(own_pid()));
    }
    drop(state);
    let stored = system.clone();
    spawn("storage", move || storage::run_writer(&stored, &shutdown, takeover))?;
    Ok(system)
}

/// The services that no app can start without.
fn start_bootstrap_services(
    system: &Arc<System>,
    registry: &mut Registry,
) -> Result<Arc<ActivityService>> {
    // A client that has found `activity` counts on these two.
    let packages = Arc::new(PackageService(system.clone()));
    registry.add("package", PackageManagerProxy::serve(packages.clone()).as_binder())?;
    registry.add("permission", PermissionControllerProxy::serve(packages).as_binder())?;
    let activity = Arc::new(ActivityService(system.clone()));
    registry.add("activity", ActivityManagerProxy::serve(activity.clone()).as_binder())?;
    registry.add("window", amsd_ipc::dump_service(Arc::new(WindowService(system.clone()))))?;
    Ok(activity)
}

/// The services that watch the others.
fn start_core_services(system: &Arc<System>, registry: &mut Registry) -> Result<()> {
    stats::services(system)
        .into_iter()
        .try_for_each(|(name, service)| registry.add(name, service))?;
    let state = system.lock();
    let monitor = PressureMonitor::new(&state.kernel, state.mailbox.clone());
    Ok(spawn("pressure", || monitor.run())?)
}

pub(crate) fn announce_ready() {
    if let Err(error) = notify::send("READY=1") {
        log::error!(target: TAG, "Cannot tell the supervisor that the system is ready: {error}");
    }
}

fn own_pid() -> Pid {
    nix::unistd::getpid().as_raw()
}

fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> std::io::Result<()> {
    thread::Builder::new().name(name.to_owned()).spawn(work).map(drop)
}
