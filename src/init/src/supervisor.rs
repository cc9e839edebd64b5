//! `amsd init`: starts the system's processes and restarts them, where systemd does not.

use std::fs;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixDatagram;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use amsd_logd::daemon::Logd;
use amsd_model::config::Config;
use amsd_sys::procfs::Stat;
use amsd_sys::{durable, notify, process, AtPath, PidFd};
use anyhow::{bail, Context, Result};
use nix::errno::Errno;
use nix::poll::{poll, PollFd, PollFlags, PollTimeout};
use nix::sys::signal::{kill, SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use nix::unistd::Pid;

use crate::{hub, prepare};

const TAG: &str = "init";
/// A boot is given up when one process has ended this often without getting ready.
const BOOT_ATTEMPTS: u32 = 5;
/// How long a process gets to obey SIGTERM.
const STOP_WAIT: Duration = Duration::from_secs(10);

/// Runs the system until a signal says to stop.
pub(crate) fn run(mut config: Config, tools: &[&str]) -> Result<()> {
    amsd_sys::close_inherited();
    // Blocked before there is a thread or anything to clean up.
    let mask =
        SigSet::from_iter([Signal::SIGCHLD, Signal::SIGTERM, Signal::SIGINT, Signal::SIGHUP]);
    mask.thread_block()?;
    let signals = SignalFd::with_flags(&mask, SfdFlags::SFD_CLOEXEC | SfdFlags::SFD_NONBLOCK)?;
    let _lock = prepare::lock_run_dir(&config)?;
    let outcome = prepare::run(&mut config, tools).and_then(|()| {
        let mut supervisor = Supervisor::new(&config, signals)?;
        let outcome = supervisor.supervise();
        supervisor.stop();
        outcome
    });
    let undone = prepare::undo(&config);
    while let Ok(Some((pid, _))) = process::ended_child() {
        process::reap(pid);
    }
    outcome.and(undone)
}

/// A process that is kept running.
struct Service {
    name: &'static str,
    command: Command,
    /// What to say when it cannot be run at all.
    spawn_error: &'static str,
    pid_file: Option<PathBuf>,
    notify: UnixDatagram,
    /// Descriptors that it has stored with us, because their last close is slow.
    stored_fds: Vec<OwnedFd>,
    /// Those of its previous process. The server's are closed once the new one is ready.
    stale_fds: Vec<OwnedFd>,
    state: ServiceState,
    /// Times in a row that it has ended without getting ready.
    failures: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum ServiceState {
    Due(Instant),
    Starting(i32),
    Ready(i32),
}

impl Service {
    fn new(name: &'static str, mut command: Command, run_dir: &Path) -> Result<Self> {
        let socket = run_dir.join("notify").join(name);
        let notify = UnixDatagram::bind(&socket).at(&socket)?;
        command.env(notify::SOCKET_VARIABLE, socket).env_remove(notify::WATCHDOG_VARIABLE);
        command.env(amsd_sys::RUN_DIR_VARIABLE, run_dir).stdin(Stdio::null()).current_dir("/");
        process::supervise(&mut command);
        Ok(Self {
            name,
            command,
            spawn_error: "amsd cannot run itself",
            pid_file: Some(run_dir.join(format!("{name}.pid"))),
            notify,
            stored_fds: Vec::new(),
            stale_fds: Vec::new(),
            state: ServiceState::Due(Instant::now()),
            failures: 0,
        })
    }

    fn pid(&self) -> Option<i32> {
        match self.state {
            ServiceState::Starting(pid) | ServiceState::Ready(pid) => Some(pid),
            ServiceState::Due(_) => None,
        }
    }

    fn is_ready(&self) -> bool {
        matches!(self.state, ServiceState::Ready(_))
    }

    fn start(&mut self) -> Result<()> {
        let pid = self.command.spawn().context(self.spawn_error)?.id() as i32;
        self.state = ServiceState::Starting(pid);
        if let Some(path) = &self.pid_file {
            write_pid(path, pid)?;
        }
        Ok(())
    }

    /// Reads its notifications, and returns whether it has just become ready.
    fn read_notifications(&mut self) -> bool {
        let (mut buffer, before) = ([0; 1024], self.state);
        while let Ok((length, fd)) = amsd_sys::receive_with_fd(&self.notify, &mut buffer) {
            self.stored_fds.extend(fd);
            let ready =
                buffer[..length].split(|byte| *byte == b'\n').any(|line| line == b"READY=1");
            match self.state {
                ServiceState::Starting(pid) if ready => {
                    self.state = ServiceState::Ready(pid);
                    self.failures = 0;
                }
                _ => {}
            }
        }
        self.state != before
    }

    fn ended(&mut self) {
        self.stale_fds = std::mem::take(&mut self.stored_fds);
        if !self.is_ready() {
            self.failures += 1;
        }
        self.state = ServiceState::Due(Instant::now() + back_off(self.failures));
    }
}

/// The delay before a restart. There is none if the process got ready. Otherwise it starts at 20 ms,
/// and doubles up to about 5 s.
fn back_off(failures: u32) -> Duration {
    Duration::from_millis(if failures == 0 { 0 } else { 10 << failures.min(9) })
}

pub(crate) fn write_pid(path: &Path, pid: i32) -> Result<()> {
    Ok(durable::replace(path, format!("{pid}\n").as_bytes(), 0o644)?)
}

struct Supervisor {
    /// In the order of their start. The server is last, and waits until the others are ready.
    services: [Service; 3],
    signals: SignalFd,
    ready_file: PathBuf,
    booted: bool,
    boot_config: Config,
    /// When to kill a server that a signal has stopped. Its own watchdog thread is stopped too.
    kill_stopped_at: Option<Instant>,
}

const SERVER: usize = 2;

const TUNABLES_VARIABLE: &str = "GLIBC_TUNABLES";

/// By default glibc lets each thread keep 240 kB of freed blocks, which no trimming reaches. Only
/// the environment can lower that. What the administrator has set comes last, and so wins.
fn server_tunables() -> String {
    let own = "glibc.malloc.tcache_max=256";
    std::env::var(TUNABLES_VARIABLE).map_or(own.into(), |set| format!("{own}:{set}"))
}

impl Supervisor {
    fn new(config: &Config, signals: SignalFd) -> Result<Self> {
        let run_dir = Path::new(&config.run_dir);
        write_pid(&run_dir.join("init.pid"), nix::unistd::getpid().as_raw())?;
        nix::sys::prctl::set_child_subreaper(true)?;
        process::raise_file_limit()?;
        process::protect_from_oom_killer();

        let logd = Logd::bind(config)?;
        std::thread::Builder::new().name("logd".into()).spawn(|| {
            if let Err(error) = logd.run() {
                eprintln!("amsd init: the log has failed: {error}");
            }
        })?;
        amsd_sys::log::init(log::LevelFilter::Info);

        let binary = amsd_sys::procfs::own_program().context("amsd cannot find itself")?;
        let ours = |name| {
            let mut command = Command::new(&binary);
            command.arg(name);
            Service::new(name, command, run_dir)
        };
        let mut server = ours("server")?;
        server.command.env(TUNABLES_VARIABLE, server_tunables());
        let services = [
            Service {
                spawn_error: hub::NOT_FOUND,
                ..Service::new("hub", hub::command(config), run_dir)?
            },
            // Our child is the reaper, which writes the pid of each zygote that it forks.
            Service { pid_file: None, ..ours("zygote")? },
            server,
        ];
        let (ready_file, boot_config) = (run_dir.join("ready"), config.clone());
        Ok(Self {
            services,
            signals,
            ready_file,
            booted: false,
            boot_config,
            kill_stopped_at: None,
        })
    }

    fn supervise(&mut self) -> Result<()> {
        loop {
            let next_start = self.start_what_is_due()?;
            self.wait(next_start.into_iter().chain(self.kill_stopped_at).min())?;
            for index in 0..self.services.len() {
                if self.services[index].read_notifications() && index == SERVER {
                    self.announce_readiness();
                    self.services[SERVER].stale_fds.clear();
                }
            }
            while let Some(signal) = self.signals.read_signal()? {
                if signal.ssi_signo != Signal::SIGCHLD as u32 {
                    return Ok(());
                }
            }
            while let Ok(Some((pid, status))) = process::ended_child() {
                process::reap(pid);
                self.child_ended(pid, status)?;
            }
            self.watch_for_stopped_server();
        }
    }

    /// Kills a server that stays stopped. SIGCHLD wakes us when it stops or continues. A debugger's
    /// stop shows as state `t`, and does not count.
    fn watch_for_stopped_server(&mut self) {
        let is_stopped =
            |pid: &i32| Stat::read(&format!("/proc/{pid}")).is_ok_and(|stat| stat.state == 'T');
        let Some(pid) = self.services[SERVER].pid().filter(is_stopped) else {
            self.kill_stopped_at = None;
            return;
        };
        let config = amsd_sys::tuned_config(&self.boot_config);
        let timeout = config.scaled(config.timeout_watchdog);
        let deadline = *self.kill_stopped_at.get_or_insert(Instant::now() + timeout);
        if deadline <= Instant::now() {
            self.kill_stopped_at = None;
            log::error!(target: TAG, "The server has been stopped by a signal for timeout.watchdog; killing it");
            let _ = kill(Pid::from_raw(pid), Signal::SIGKILL);
        }
    }

    /// Returns when the next start is due.
    fn start_what_is_due(&mut self) -> Result<Option<Instant>> {
        let server_may_start = self.services[..SERVER].iter().all(Service::is_ready);
        let count = if server_may_start { self.services.len() } else { SERVER };
        let startable = &mut self.services[..count];
        for service in startable.iter_mut() {
            if !matches!(service.state, ServiceState::Due(at) if at <= Instant::now()) {
                continue;
            }
            match service.start() {
                Err(error) if !self.booted => return Err(error),
                Err(error) => {
                    log::error!(target: TAG, "Starting the {}: {error:#}", service.name);
                    if service.pid().is_none() {
                        service.ended();
                    }
                }
                Ok(()) => {}
            }
        }
        let due = |service: &Service| match service.state {
            ServiceState::Due(at) => Some(at),
            _ => None,
        };
        Ok(startable.iter().filter_map(due).min())
    }

    fn wait(&self, until: Option<Instant>) -> Result<()> {
        let left = until.map(|at| at.saturating_duration_since(Instant::now()));
        let timeout = left.map_or(PollTimeout::NONE, |left| {
            PollTimeout::try_from(left.as_micros().div_ceil(1000)).unwrap_or(PollTimeout::MAX)
        });
        let fds = self.services.iter().map(|service| service.notify.as_fd());
        let fds = fds.chain([self.signals.as_fd()]).map(|fd| PollFd::new(fd, PollFlags::POLLIN));
        match poll(&mut fds.collect::<Vec<_>>(), timeout) {
            Ok(_) | Err(Errno::EINTR) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    fn announce_readiness(&mut self) {
        self.booted = true;
        let announced = fs::write(&self.ready_file, "").at(&self.ready_file);
        if let Err(error) = announced.and_then(|()| notify::send("READY=1")) {
            log::error!(target: TAG, "{error}");
        }
    }

    fn child_ended(&mut self, pid: i32, status: ExitStatus) -> Result<()> {
        let Some(index) = self.services.iter().position(|service| service.pid() == Some(pid))
        else {
            return Ok(());
        };
        if index == SERVER {
            let _ = fs::remove_file(&self.ready_file);
        }
        let service = &mut self.services[index];
        // Drain its notifications, so that they are not taken for those of its successor.
        service.read_notifications();
        service.ended();
        if !self.booted && service.failures >= BOOT_ATTEMPTS {
            bail!("the {} has failed to start {BOOT_ATTEMPTS} times ({status}); its messages are above", service.name);
        }
        log::error!(target: TAG, "The {}, pid {pid}, has ended ({status}); starting another", service.name);
        Ok(())
    }

    /// The server goes first, so that it stores its state and restarts nothing.
    fn stop(&mut self) {
        let _ = fs::remove_file(&self.ready_file);
        let children = self.services.iter().rev().filter_map(Service::pid);
        for child in children.filter_map(|pid| PidFd::open(pid).ok()) {
            for signal in [Signal::SIGTERM, Signal::SIGKILL] {
                if child.signal(signal).is_ok() && child.exits_within(STOP_WAIT) {
                    break;
                }
            }
        }
    }
}
