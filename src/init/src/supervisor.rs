//! `amsd init`: starts the system's processes and restarts them, where systemd does not.
//!
//! They outlive a supervisor that is killed, and the next one adopts them.

use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};
use std::{fs, io};

use amsd_model::config::Config;
use amsd_sys::procfs::Stat;
use amsd_sys::{notify, pid_file, process, AtPath};
use anyhow::{bail, Context, Result};
use nix::errno::Errno;
use nix::poll::{poll, PollFd, PollFlags, PollTimeout};
use nix::sys::signal::{kill, SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use nix::unistd::Pid;

use crate::daemon::{has_survivors, Daemon};
use crate::log_socket::LogSocket;
use crate::service::Service;
use crate::{hub, prepare};

const TAG: &str = "init";
/// A boot is given up when one process has ended this often without getting ready.
const BOOT_ATTEMPTS: u32 = 5;
/// How soon a file of the run directory that could not be written is tried again.
const WRITE_RETRY: Duration = Duration::from_secs(1);
const TUNABLES_VARIABLE: &str = "GLIBC_TUNABLES";

/// Runs the system until a signal says to stop.
pub(crate) fn run(mut config: Config, tools: &[&str]) -> Result<()> {
    amsd_sys::close_inherited();
    // Blocked before there is anything to clean up.
    let mask =
        SigSet::from_iter([Signal::SIGCHLD, Signal::SIGTERM, Signal::SIGINT, Signal::SIGHUP]);
    mask.thread_block()?;
    let signals = SignalFd::with_flags(&mask, SfdFlags::SFD_CLOEXEC | SfdFlags::SFD_NONBLOCK)?;
    let _lock = prepare::lock_run_dir(&config)?;
    let supervisor = if has_survivors(Path::new(&config.run_dir)) {
        // The settings of its boot stay in force. If this fails, the system is left as it is.
        config = amsd_sys::load_config_from(Path::new(&config.run_dir))?;
        Ok(Supervisor::new(&config, signals)?)
    } else {
        prepare::ensure_no_zygote(&config)?;
        prepare::run(&mut config, tools).and_then(|()| Supervisor::new(&config, signals))
    };
    let outcome = supervisor.and_then(|mut supervisor| {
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

struct Supervisor {
    /// One for each of [`Daemon::ALL`].
    services: Vec<Service>,
    log_socket: LogSocket,
    signals: SignalFd,
    run_dir: PathBuf,
    booted: bool,
    boot_config: Config,
    /// When to kill a server that a signal has stopped. Its own watchdog thread is stopped too.
    kill_stopped_at: Option<Instant>,
    /// When to write the pid files and the ready file again, after that has failed.
    retry_writes_at: Option<Instant>,
}

impl Supervisor {
    fn new(config: &Config, signals: SignalFd) -> Result<Self> {
        let run_dir = PathBuf::from(&config.run_dir);
        nix::sys::prctl::set_child_subreaper(true)?;
        process::raise_file_limit()?;
        process::protect_from_oom_killer();
        let log_socket = LogSocket::open(&run_dir)?;
        amsd_sys::log::init(log::LevelFilter::Info);

        let ready_file = run_dir.join(prepare::READY_FILE);
        let booted = ready_file.exists();
        let mut services = Vec::new();
        for daemon in Daemon::ALL {
            let mut command = command(daemon, config)?;
            command.stdin(log_socket.input_of(daemon)?);
            let mut service = Service::new(daemon, command, &run_dir)?;
            match daemon.find(&run_dir) {
                // It may have said that it is ready while nobody listened. Its successor will again.
                Some(server) if daemon == Daemon::Server && !booted => daemon.stop(&server.process),
                Some(running) => {
                    let pid = running.pid;
                    log::warn!(target: TAG, "Adopting the {daemon}, pid {pid}, whose supervisor died");
                    service.adopt(running);
                }
                None => {}
            }
            services.push(service);
        }
        if !services[Daemon::Server as usize].is_ready() {
            let _ = fs::remove_file(ready_file);
        }
        // Last, because `amsd start` trusts the ready file from the moment that it sees our pid.
        pid_file::write(&run_dir, "init", nix::unistd::getpid().as_raw())?;
        Ok(Self {
            services,
            log_socket,
            signals,
            run_dir,
            booted,
            boot_config: config.clone(),
            kill_stopped_at: None,
            retry_writes_at: None,
        })
    }

    fn service(&self, daemon: Daemon) -> &Service {
        &self.services[daemon as usize]
    }

    fn supervise(&mut self) -> Result<()> {
        if self.service(Daemon::Server).is_ready() {
            self.on_server_ready();
        }
        loop {
            self.watch_for_stopped_server();
            let next_start = self.start_what_is_due()?;
            let deadlines = [next_start, self.kill_stopped_at, self.retry_writes_at];
            self.wait(deadlines.into_iter().flatten().min())?;
            for daemon in Daemon::ALL {
                if self.services[daemon as usize].read_notifications() && daemon == Daemon::Server {
                    self.on_server_ready();
                }
            }
            while let Some(signal) = self.signals.read_signal()? {
                if signal.ssi_signo != Signal::SIGCHLD as u32 {
                    return Ok(());
                }
            }
            self.collect_exits()?;
            if self.retry_writes_at.is_some_and(|at| at <= Instant::now()) {
                self.schedule_retry(self.write_all_files());
            }
        }
    }

    /// Kills a server that stays stopped. SIGCHLD wakes us when it stops or continues. A debugger's
    /// stop shows as state `t`, and does not count.
    fn watch_for_stopped_server(&mut self) {
        let is_stopped =
            |pid: &i32| Stat::read(&format!("/proc/{pid}")).is_ok_and(|stat| stat.state == 'T');
        let Some(pid) = self.service(Daemon::Server).pid().filter(is_stopped) else {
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

    /// The server waits for the others, but after the boot it can do without the log.
    fn may_start(&self, daemon: Daemon) -> bool {
        let is_ready = |other| self.service(other).is_ready();
        daemon != Daemon::Server
            || is_ready(Daemon::Hub)
                && is_ready(Daemon::Zygote)
                && (self.booted || is_ready(Daemon::Logd))
    }

    /// Returns when the next start is due.
    fn start_what_is_due(&mut self) -> Result<Option<Instant>> {
        let mut later = Vec::new();
        for daemon in Daemon::ALL {
            if !self.may_start(daemon) {
                continue;
            }
            if self.service(daemon).due_at().is_some_and(|at| at <= Instant::now()) {
                self.start(daemon)?;
            }
            later.extend(self.service(daemon).due_at());
        }
        Ok(later.into_iter().min())
    }

    fn start(&mut self, daemon: Daemon) -> Result<()> {
        let service = &mut self.services[daemon as usize];
        match service.start() {
            Err(error) if !self.booted => return Err(error),
            Err(error) => {
                log::error!(target: TAG, "Starting the {daemon}: {error:#}");
                service.on_ended();
            }
            Ok(()) => match self.write_pid_file(daemon) {
                Err(error) if !self.booted => return Err(error.into()),
                Err(error) => self.schedule_retry(Err(error)),
                Ok(()) => {}
            },
        }
        Ok(())
    }

    fn wait(&self, until: Option<Instant>) -> Result<()> {
        let left = until.map(|at| at.saturating_duration_since(Instant::now()));
        let timeout = left.map_or(PollTimeout::NONE, |left| {
            PollTimeout::try_from(left.as_micros().div_ceil(1000)).unwrap_or(PollTimeout::MAX)
        });
        let fds = self.services.iter().flat_map(Service::fds).chain([self.signals.as_fd()]);
        let mut fds: Vec<_> = fds.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
        match poll(&mut fds, timeout) {
            Ok(_) | Err(Errno::EINTR) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    fn on_server_ready(&mut self) {
        self.booted = true;
        if let Err(error) = self.write_ready_file() {
            self.schedule_retry(Err(error));
        }
        if let Err(error) = notify::send("READY=1") {
            log::error!(target: TAG, "{error}");
        }
        self.services[Daemon::Server as usize].close_stale_fds();
    }

    fn write_pid_file(&self, daemon: Daemon) -> io::Result<()> {
        let Some(pid) = self.service(daemon).pid() else { return Ok(()) };
        pid_file::write(&self.run_dir, daemon.pid_file_name(), pid)
    }

    fn write_ready_file(&self) -> io::Result<()> {
        let path = self.run_dir.join(prepare::READY_FILE);
        fs::write(&path, "").at(&path)
    }

    fn write_all_files(&self) -> io::Result<()> {
        for daemon in Daemon::ALL {
            self.write_pid_file(daemon)?;
        }
        if self.service(Daemon::Server).is_ready() {
            self.write_ready_file()?;
        }
        Ok(())
    }

    /// After a failed write, as in a full run directory, schedules another attempt.
    fn schedule_retry(&mut self, written: io::Result<()>) {
        let Err(error) = written else {
            self.retry_writes_at = None;
            return;
        };
        if self.retry_writes_at.is_none() {
            log::error!(target: TAG, "{error}; trying again every {WRITE_RETRY:?}");
        }
        self.retry_writes_at = Some(Instant::now() + WRITE_RETRY);
    }

    fn collect_exits(&mut self) -> Result<()> {
        while let Ok(Some((pid, status))) = process::ended_child() {
            process::reap(pid);
            if let Some(service) = self.services.iter().find(|service| service.pid() == Some(pid)) {
                self.on_ended(service.daemon, &status.to_string())?;
            }
        }
        for daemon in Daemon::ALL {
            if self.service(daemon).adopted_process_has_ended() {
                self.on_ended(daemon, "it was adopted, so its status is unknown")?;
            }
        }
        Ok(())
    }

    fn on_ended(&mut self, daemon: Daemon, status: &str) -> Result<()> {
        if daemon == Daemon::Server {
            let _ = fs::remove_file(self.run_dir.join(prepare::READY_FILE));
        }
        let service = &mut self.services[daemon as usize];
        let pid = service.pid().unwrap_or_default();
        service.on_ended();
        if !self.booted && service.failures >= BOOT_ATTEMPTS {
            bail!("the {daemon} has failed to start {BOOT_ATTEMPTS} times ({status}); its messages are above");
        }
        log::error!(target: TAG, "The {daemon}, pid {pid}, has ended ({status}); starting another");
        Ok(())
    }

    /// The server goes first, so that it stores its state and restarts nothing. The log goes last.
    fn stop(&self) {
        let _ = fs::remove_file(self.run_dir.join(prepare::READY_FILE));
        for service in self.services.iter().rev() {
            if service.daemon == Daemon::Logd && service.pid().is_some() {
                // Once this line has been read, those before it have been dealt with.
                log::info!(target: TAG, "The system has stopped");
                self.log_socket.drain();
            }
            service.stop();
        }
    }
}

fn command(daemon: Daemon, config: &Config) -> Result<Command> {
    if daemon == Daemon::Hub {
        return Ok(hub::command(config));
    }
    let binary = amsd_sys::procfs::own_program().context("amsd cannot find itself")?;
    let mut command = Command::new(binary);
    command.arg(daemon.name());
    if daemon == Daemon::Server {
        command.env(TUNABLES_VARIABLE, server_tunables());
    }
    Ok(command)
}

/// By default glibc lets each thread keep 240 kB of freed blocks, which no trimming reaches. Only
/// the environment can lower that. What the administrator has set comes last, and so wins.
fn server_tunables() -> String {
    let own = "glibc.malloc.tcache_max=256";
    std::env::var(TUNABLES_VARIABLE).map_or(own.into(), |set| format!("{own}:{set}"))
}
