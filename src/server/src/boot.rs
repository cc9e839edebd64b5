//! Starts the server: afresh, with the state of one that died, or with another build's handover.

use std::backtrace::Backtrace;
use std::convert::Infallible;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use amsd_core::{Core, Event};
use amsd_ipc::{backend, ActivityManagerProxy, PackageManagerProxy, PermissionControllerProxy};
use amsd_model::config::Config;
use amsd_model::protocol::Caller;
use amsd_model::Pid;
use amsd_sys::process;
use anyhow::Result;
use nix::sys::signalfd::SignalFd;

use crate::parts::log_tags::TAG;
use crate::parts::recovery::{Recovered, Recovery};
use crate::parts::service_manager::{check_name_is_free, Registry, ServiceManagerMonitor};
use crate::parts::storage::{self, Files};
use crate::parts::threads::{spawn, BINDER_THREADS};
use crate::parts::upgrade::{read_handover, update_tools_and_zygote};
use crate::services::{
    stats, ActivityService, Installer, PackageService, PermissionService, WindowService,
};
use crate::state::{announce_ready, State};
use crate::system::System;
use crate::{event_loop, storage_writer, upgrade};

/// Runs the components of the `system` process, given its way into the server, its start sequence
/// number and its folder.
pub type SystemProcess = fn(ActivityManagerProxy, u64, PathBuf);

pub(crate) fn run(
    system_process: SystemProcess,
    tools: &[&str],
    handover: Option<&Path>,
) -> Result<Infallible> {
    let shutdown = storage_writer::block_shutdown_signal()?;
    process::keep_heap_small();
    let config = amsd_sys::load_config()?;
    let monitor = ServiceManagerMonitor::new(&config);
    backend::open_as_server(&config.binder_device, BINDER_THREADS)?;
    match monitor {
        Ok(monitor) => spawn("hub-watch", || monitor.run())?,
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

    let system = load(config, &recovery, shutdown, handover)?;
    // An upgrade can be undone for as long as no call has been answered.
    if handover.is_none() {
        backend::start_thread_pool();
    }
    let mut registry = Registry::new(&system.config);
    let activity = start_bootstrap_services(&system, &mut registry)?;
    start_core_services(&system, &mut registry)?;
    spawn("registry", move || registry.keep_registered())?;
    if handover.is_some() {
        upgrade::commit(&system.config)?;
    }
    update_tools_and_zygote(system.config.run_dir.as_ref(), tools);
    if handover.is_some() {
        backend::start_thread_pool();
    }

    // Once the system process has attached and published its providers, the core starts home.
    let start_seq = system.lock().core().system_process().0;
    let manager =
        ActivityManagerProxy::local(activity, Caller { pid: own_pid(), ..Caller::SYSTEM });
    let folder = Path::new(&system.config.state_dir).join("system");
    spawn("system", move || system_process(manager, start_seq, folder))?;

    recovery.booted();
    if system.lock().is_ready() {
        announce_ready();
    }
    Ok(event_loop::run(&system)?)
}

/// The state, with the server's own process entered in it and the watchdog on.
fn load(
    config: Config,
    recovery: &Arc<Recovery>,
    shutdown: SignalFd,
    handover: Option<&Path>,
) -> Result<Arc<System>> {
    let recovered = match handover {
        Some(file) => Some((recovery.new_journal(), read_handover(file, load_stored(&config)?)?)),
        None => {
            upgrade::roll_back_if_unfinished(&config, recovery)?;
            recovery.recover(&config)
        }
    };
    let takeover = recovered.is_some();
    let (journal, recovered) = match recovered {
        Some(recovered) => recovered,
        None => {
            amsd_sys::remove_tuned_config(&config);
            (recovery.new_journal(), load_stored(&config)?)
        }
    };
    let (state, unfinished) = State::new(&config, recovered, journal)?;
    let (watchdog, recovery) = (state.watchdog.clone(), recovery.clone());
    spawn("watchdog", move || recovery.crash(&watchdog.wait_until_stuck()))?;

    let system = Arc::new(System::new(config, state));
    let mut state = system.lock();
    if takeover {
        if handover.is_none() {
            log::warn!(target: TAG, "Taking over from a server that died");
        }
        state.take_over(unfinished, own_pid());
    } else {
        state.zygote.reset();
        state.handle(Event::Boot(own_pid()));
    }
    drop(state);
    if let Err(error) = Installer::new(&*system, &system.storage).replay_unfinished() {
        log::error!(target: TAG, "Cannot finish the last changes to packages: {error}");
    }
    let stored = system.clone();
    spawn("storage", move || storage_writer::run(&stored, &shutdown, takeover))?;
    Ok(system)
}

/// A state that holds only what is stored on the disk.
fn load_stored(config: &Config) -> Result<Recovered> {
    // The first step finds this epoch out of date, and reads all the clocks.
    let mut core = Core::new(config.clone(), Duration::ZERO);
    let unstored = storage::load(&Files::new(config.state_dir.as_ref()), &mut core)?;
    Ok(Recovered { unstored, ..core.into() })
}

/// Loads a handover as [`run`] would, and acts on none of it.
pub(crate) fn try_handover(file: &Path) -> Result<()> {
    read_handover(file, load_stored(&amsd_sys::load_config()?)?)?;
    Ok(())
}

/// The services that no app can start without.
fn start_bootstrap_services(
    system: &Arc<System>,
    registry: &mut Registry,
) -> Result<Arc<ActivityService>> {
    // A client that has found `activity` counts on these two.
    let packages = Arc::new(PackageService::new(system.clone()));
    registry.add("package", PackageManagerProxy::serve(packages).as_binder())?;
    let permissions = Arc::new(PermissionService::new(system.clone()));
    registry.add("permission", PermissionControllerProxy::serve(permissions).as_binder())?;
    let activity = Arc::new(ActivityService::new(system.clone()));
    registry.add("activity", ActivityManagerProxy::serve(activity.clone()).as_binder())?;
    registry.add("window", amsd_ipc::dump_service(Arc::new(WindowService::new(system.clone()))))?;
    Ok(activity)
}

/// The services that watch the others.
fn start_core_services(system: &Arc<System>, registry: &mut Registry) -> Result<()> {
    for (name, service) in stats::services(system) {
        registry.add(name, service)?;
    }
    let state = system.lock();
    let monitor = state.kernel.pressure_monitor(state.event_queue.clone());
    Ok(spawn("pressure", || monitor.run())?)
}

fn own_pid() -> Pid {
    nix::unistd::getpid().as_raw()
}
