//! A child of the zygote, from the fork to the app's first instruction.
//!
//! As a spare it does all that does not depend on the app. Told what it is, it takes the app's
//! uid, and only then touches the app's files.

use std::fs::{self, DirBuilder, File};
use std::os::fd::OwnedFd;
use std::os::unix::fs::DirBuilderExt;
use std::os::unix::net::UnixDatagram;
use std::path::Path;
use std::{env, io};

use amsd_model::config::Config;
use amsd_model::Uid;
use amsd_sys::cgroup::Cgroup;
use amsd_sys::{process, AtPath, LaunchEnv, Prefault};
use nix::sys::signal::SigSet;
use nix::sys::socket::MsgFlags;
use nix::sys::stat::{umask, Mode};
use nix::unistd;

use crate::code::{self, EntryPoint};
use crate::protocol::{Channel, Message, SpawnRequest, MAX_MESSAGE};
use crate::{crash_handler, Builtin, TAG};

/// The variables of the zygote's environment that apps get too.
const INHERITED_VARIABLES: [&str; 5] =
    ["LANG", "TZ", "LD_LIBRARY_PATH", "RUST_BACKTRACE", amsd_sys::log::LEVEL_VARIABLE];
const SYSTEM_PATH: &str =
    if cfg!(target_os = "android") { "/system/bin" } else { "/usr/local/bin:/usr/bin:/bin" };

/// Sets up, once and in the zygote, what every child inherits.
pub(crate) fn set_up_inherited_state(config: &Config) -> io::Result<()> {
    for (name, _) in
        env::vars_os().filter(|(name, _)| !INHERITED_VARIABLES.iter().any(|kept| name == kept))
    {
        env::remove_var(name);
    }
    env::set_var("PATH", format!("{}/bin:{SYSTEM_PATH}", config.run_dir));
    env::set_var(amsd_sys::RUN_DIR_VARIABLE, &config.run_dir);
    if let Err(error) = crash_handler::install(config) {
        log::warn!(target: TAG, "Apps may crash without a tombstone: {error}");
    }
    // The cgroups are made under this mask, so that apps can read their own.
    umask(Mode::S_IWGRP | Mode::S_IWOTH);
    // Some containers refuse this. Each Binder call is then a little slower.
    let _ = process::allow_default_priority();
    unistd::chdir("/")?;
    unistd::dup2_stdin(File::open("/dev/null").at("/dev/null")?)?;
    if let Err(error) = amsd_sys::seccomp::confine() {
        log::warn!(target: TAG, "Apps run without a seccomp filter, and so can freeze each other's Binder: {error}");
    }
    process::drop_privileges(amsd_sys::binder::group(config)?)
}

/// A process that has just been forked, and holds no descriptor but `channel`.
pub(crate) struct Child {
    pub config: Config,
    pub cgroup: Option<Cgroup>,
    pub prefault: Prefault,
    /// Brings the request, and takes the cause of a failed start back.
    pub channel: Channel,
}

impl Child {
    /// Becomes an app, and exits with its code.
    pub fn run(self, builtin: Builtin) -> ! {
        let start = self.specialize(builtin).unwrap_or_else(|cause| self.fail(&cause));
        let entry = match start {
            EntryPoint::Call(entry) => entry,
            EntryPoint::Exec(program) => self.fail(&program.exec()),
        };
        drop(self.channel);
        std::process::exit(entry())
    }

    fn fail(&self, cause: &str) -> ! {
        let _ = self.channel.send(cause.as_bytes(), MsgFlags::MSG_DONTWAIT);
        std::process::exit(127)
    }

    fn specialize(&self, builtin: Builtin) -> Result<EntryPoint, String> {
        let request = self
            .become_app()
            .map_err(|error| format!("its sandbox could not be set up: {error}"))?;
        code::prepare(&request, builtin)
    }

    fn become_app(&self) -> io::Result<SpawnRequest> {
        // A failure is held back until a request comes, so that the requester hears of it.
        let prepared = self.prepare();
        let request = self.await_request();
        prepared?;
        let request = request?;
        self.enter_sandbox(&request)?;
        Ok(request)
    }

    fn prepare(&self) -> io::Result<()> {
        amsd_sys::log::disconnect();
        let _ = process::set_name("usap");
        unistd::setsid()?;
        SigSet::empty().thread_set_mask()?;
        // Written with privilege, this is also the lowest value that the app can give itself.
        fs::write("/proc/self/oom_score_adj", "0").at("/proc/self/oom_score_adj")?;
        if let Some(cgroup) = &self.cgroup {
            cgroup.create()?;
            // The file is missing where the kernel has no pids controller.
            let _ = cgroup.set("pids.max", &self.config.limit_tasks.to_string());
            cgroup.join()?;
        }
        umask(Mode::S_IRWXG | Mode::S_IRWXO);
        let output = self.standard_output()?;
        unistd::dup2_stdout(&output)?;
        Ok(unistd::dup2_stderr(&output)?)
    }

    /// The log, or nowhere if there is no logd.
    fn standard_output(&self) -> io::Result<OwnedFd> {
        let socket = UnixDatagram::unbound()?;
        match socket.connect(Path::new(&self.config.run_dir).join(amsd_sys::log::SOCKET)) {
            Ok(()) => Ok(socket.into()),
            Err(_) => Ok(File::options().write(true).open("/dev/null").at("/dev/null")?.into()),
        }
    }

    fn await_request(&self) -> io::Result<SpawnRequest> {
        let mut buffer = [0; MAX_MESSAGE];
        // Prefault only while idle. If a request is waiting, it would delay the start.
        if self.channel.receive(&mut buffer, MsgFlags::MSG_DONTWAIT | MsgFlags::MSG_PEEK).is_err() {
            self.prefault.apply();
        }
        SpawnRequest::decode(self.channel.receive(&mut buffer, MsgFlags::empty())?)
    }

    fn enter_sandbox(&self, request: &SpawnRequest) -> io::Result<()> {
        // Some containers refuse the call, and the app runs without its name too.
        let _ = process::set_name(&request.name);
        if let Some(dir) = &request.data_dir {
            enter_data_dir(dir, request.uid)?;
            env::set_var("HOME", dir);
        }
        let launch = LaunchEnv {
            binder_device: self.config.binder_device.clone(),
            service_name: self.config.service_name.clone(),
            start_seq: request.start_seq,
            run_dir: self.config.run_dir.clone().into(),
            data_dir: request.data_dir.clone(),
        };
        for (name, value) in launch.variables() {
            env::set_var(name, value);
        }
        process::become_user(request.uid)
    }
}

fn enter_data_dir(dir: &Path, uid: Uid) -> io::Result<()> {
    if unistd::chdir(dir).is_ok() {
        return Ok(());
    }
    // Two processes of one package may get here together.
    DirBuilder::new().recursive(true).mode(0o700).create(dir).at(dir)?;
    std::os::unix::fs::lchown(dir, Some(uid), Some(uid)).at(dir)?;
    unistd::chdir(dir).at(dir)
}
