//! Attaching to a server, noticing its death, and finding the one that takes over.

use std::time::{Duration, Instant};
use std::{mem, thread};

use amsd_ipc::call_types::PublishedBinder;
use amsd_ipc::{backend, ActivityManagerProxy, ApplicationThread, DeathLink};
use amsd_model::protocol::{ProtocolVersion, Transaction};
use amsd_model::{Error, ErrorKind, Result};

use super::{Attachment, Connection, Link, Role, ServerState};
use crate::sync::lock;

/// Between tries, while servicemanager is down or still names the dead server.
const RETRY_INTERVAL: Duration = Duration::from_millis(10);
/// How long a process with no call to make waits to reconnect, so that those with one go first.
const RECONNECT_DELAY: Duration = Duration::from_millis(50);
const BUSY_TRIES: u32 = 1000;
const TRANSPORT_TRIES: u32 = 50;
/// How long a client waits for servicemanager to come back.
const CLIENT_RECONNECT_TIMEOUT: Duration = Duration::from_secs(30);

/// Whether `error` means that `server` is dead, and not some process that the call was about.
pub(super) fn is_server_death(error: &Error, server: &ActivityManagerProxy) -> bool {
    matches!(error.kind, ErrorKind::DeadObject | ErrorKind::Transport)
        && !backend::is_alive(&server.as_binder())
}

/// Makes `call` again while the server says that it has no thread to spare for it.
pub(super) fn retry_when_busy<T>(call: impl Fn() -> Result<T>) -> Result<T> {
    for _ in 0..BUSY_TRIES {
        match call() {
            Err(error) if error.kind == ErrorKind::Busy => thread::sleep(RETRY_INTERVAL),
            result => return result,
        }
    }
    call().map_err(busy_as_limit)
}

/// The first release had no [`ErrorKind::Busy`], so apps expect the kind that it reported.
pub(crate) fn busy_as_limit(error: Error) -> Error {
    if error.kind == ErrorKind::Busy {
        return Error { kind: ErrorKind::LimitExceeded, ..error };
    }
    error
}

/// Makes `call` again while the driver refuses it, for others' calls may fill the server's buffer.
/// A refusal can also be of the reply, so the call must be safe to repeat.
pub(super) fn retry_on_transport_error<T>(call: impl Fn() -> Result<T>) -> Result<T> {
    for _ in 0..TRANSPORT_TRIES {
        match retry_when_busy(&call) {
            Err(error) if error.kind == ErrorKind::Transport => thread::sleep(RETRY_INTERVAL),
            result => return result,
        }
    }
    retry_when_busy(call)
}

impl Connection {
    pub(super) fn watch_server(&'static self) {
        let link = lock(&self.link);
        let ServerState::Up(server) = &link.state else { return };
        let (binder, generation) = (server.as_binder(), link.generation);
        drop(link);
        match DeathLink::new(binder, move || self.server_died(generation)) {
            Ok(watch) => {
                let mut link = lock(&self.link);
                if link.generation == generation {
                    let older = link.watch.replace(watch);
                    drop(link);
                    drop(older);
                }
            }
            Err(_) => self.server_lost(generation),
        }
    }

    /// Every process hears of the death at once. If all reconnected at once too, they would take CPU
    /// time from the server that is starting.
    fn server_died(&'static self, generation: u64) {
        let mut link = lock(&self.link);
        if link.generation == generation {
            let _dead = mem::replace(&mut link.state, ServerState::Lost);
            drop(link);
            thread::sleep(RECONNECT_DELAY);
            self.server_lost(generation);
        }
    }

    /// From here on, calls are held until a new server has accepted this process.
    pub(super) fn server_lost(&'static self, generation: u64) {
        let mut link = lock(&self.link);
        if link.generation == generation {
            self.begin_search(&mut link);
        }
    }

    pub(super) fn begin_search(&'static self, link: &mut Link) {
        link.generation += 1;
        let old = (mem::replace(&mut link.state, ServerState::Searching), link.watch.take());
        let search = thread::Builder::new().name("reconnect".into()).spawn(move || {
            drop(old);
            self.search();
        });
        if let Err(error) = search {
            link.state =
                ServerState::Down(Error::illegal_state(format!("cannot reconnect: {error}")));
        }
    }

    fn search(&'static self) {
        let state = match self.find_server() {
            Ok(server) => ServerState::Up(server),
            Err(error) if self.role == Role::Client => {
                self.listeners.fail_waits(&error);
                ServerState::Down(error)
            }
            Err(error) => {
                log::error!("the new server does not know this process, which ends: {error}");
                std::process::exit(1);
            }
        };
        let found = matches!(state, ServerState::Up(_));
        lock(&self.link).state = state;
        self.link_changed.notify_all();
        if found {
            self.watch_server();
            let hooks = lock(&self.on_reconnect).clone();
            for hook in hooks {
                lock(&hook)();
            }
        }
    }

    /// Waits for a living server, and has it accept this process.
    pub(super) fn find_server(&'static self) -> Result<ActivityManagerProxy> {
        let mut failing_since = None;
        loop {
            match self.look_up() {
                Ok(server) => match retry_on_transport_error(|| self.attach_or_reattach(&server)) {
                    Err(error) if is_server_death(&error, &server) => {}
                    result => return result.map(|()| server),
                },
                // Stopping the system kills its apps, but a client has to give up by itself.
                Err(error) if self.role == Role::Client => {
                    let since = failing_since.get_or_insert_with(Instant::now);
                    if amsd_sys::load_config().is_err()
                        || since.elapsed() > CLIENT_RECONNECT_TIMEOUT
                    {
                        let message = format!("the system has stopped: {error}");
                        return Err(Error::new(ErrorKind::DeadObject, message));
                    }
                }
                Err(_) => {}
            }
            thread::sleep(RETRY_INTERVAL);
        }
    }

    fn look_up(&self) -> Result<ActivityManagerProxy> {
        let binder = match backend::check_service(&self.service_name)? {
            Some(binder) => binder,
            None => {
                // servicemanager announces the service through a call to this process.
                backend::start_thread_pool();
                backend::wait_for_service(&self.service_name)?
            }
        };
        ActivityManagerProxy::from_binder(binder)
    }

    pub(super) fn attach_or_reattach(&'static self, server: &ActivityManagerProxy) -> Result<()> {
        let mut attachment = lock(&self.attachment);
        if *attachment == Attachment::Done {
            match self.reattach(server) {
                // It is the same server, whose buffer was too full even for a ping.
                Err(error) if error.kind == ErrorKind::IllegalState => return Ok(()),
                Err(error) if self.role == Role::Client && error.kind == ErrorKind::Security => {
                    let message = format!("the server has lost its state: {error}");
                    self.listeners.fail_waits(&Error::new(ErrorKind::DeadObject, message));
                    *lock(&self.inbound) = Default::default();
                    *attachment = Attachment::Wanted;
                }
                result => return result,
            }
        }
        // Without a call, nothing would show that servicemanager still names the dead server.
        if *attachment == Attachment::Unwanted && !backend::is_alive(&server.as_binder()) {
            return Err(Error::new(ErrorKind::DeadObject, "the server is gone"));
        }
        drop(attachment);
        self.attach_if_wanted(server)
    }

    pub(super) fn attach_if_wanted(&'static self, server: &ActivityManagerProxy) -> Result<()> {
        let mut attachment = lock(&self.attachment);
        if *attachment != Attachment::Wanted {
            return Ok(());
        }
        self.receive_first(attach(server, self.application_thread(), self.role)?);
        *attachment = Attachment::Done;
        Ok(())
    }

    fn reattach(&'static self, server: &ActivityManagerProxy) -> Result<()> {
        let received = lock(&self.inbound).inbox.received();
        let published = lock(&self.published).clone().into_iter();
        let published = published.map(|(name, binder)| PublishedBinder(name, binder)).collect();
        server.reattach(self.application_thread(), &received, &published)
    }

    fn application_thread(&'static self) -> &'static ApplicationThread {
        self.thread.get_or_init(|| ApplicationThread::new(|transaction| self.receive(transaction)))
    }
}

/// Attaches with this SDK's protocol version, and returns the process's first messages.
///
/// A server of version 1, as after the rollback of an image, has only the calls without a version.
fn attach(
    server: &ActivityManagerProxy,
    thread: &ApplicationThread,
    role: Role,
) -> Result<Transaction> {
    let version = ProtocolVersion::CURRENT;
    match role {
        Role::App(seq) | Role::System(seq) => {
            match server.attach_application_with_version(thread, &seq, &version) {
                Err(error) if error.kind == ErrorKind::Unsupported => {
                    server.attach_application(thread, &seq)
                }
                result => result,
            }
        }
        Role::Client => {
            let name = program_name();
            match server.attach_client_with_version(thread, &name, &version) {
                Err(error) if error.kind == ErrorKind::Unsupported => {
                    server.attach_client(thread, &name)?
                }
                result => result?,
            }
            Ok(Transaction::default())
        }
    }
}

fn program_name() -> String {
    let program = std::path::PathBuf::from(std::env::args_os().next().unwrap_or_default());
    program.file_name().map_or_else(|| "client".into(), |name| name.to_string_lossy().into())
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::sync::{Arc, Mutex};

    use amsd_ipc::call_types::*;
    use amsd_ipc::{ActivityManagerService, Dump};

    use super::*;

    #[test]
    fn a_call_is_repeated_for_the_kind_of_its_error_and_not_for_the_text() {
        for (kind, expected_calls) in [(ErrorKind::Busy, 3), (ErrorKind::LimitExceeded, 1)] {
            let calls = Cell::new(0);
            let result = retry_when_busy(|| {
                calls.set(calls.get() + 1);
                if calls.get() < 3 {
                    return Err(Error::new(kind, "the service is busy"));
                }
                Ok(())
            });
            assert_eq!((calls.get(), result.is_ok()), (expected_calls, kind == ErrorKind::Busy));
        }
    }

    /// A server that notes the name of each call, and fails it with this kind.
    struct Refusing(ErrorKind, Mutex<Vec<&'static str>>);

    macro_rules! refuse {
        ($($(#[$doc:meta])* $kind:ident fn $name:ident($($arg:ident: $type:ty),* $(,)?) -> $result:ty = $aidl:ident;)*) => {$(
            fn $name(&self, _: Caller, $(_: $type),*) -> Result<$result> {
                lock(&self.1).push(stringify!($aidl));
                Err(Error::new(self.0, "refused"))
            }
        )*};
    }

    impl Dump for Refusing {}

    impl ActivityManagerService for Refusing {
        amsd_ipc::activity_manager_calls!(refuse);
    }

    #[test]
    fn the_calls_without_a_version_are_only_for_a_server_that_lacks_the_others() {
        let calls = |role, kind| {
            let server = Arc::new(Refusing(kind, Mutex::default()));
            let proxy = ActivityManagerProxy::local(server.clone(), Caller::SYSTEM);
            assert_eq!(attach(&proxy, &ApplicationThread::new(drop), role).unwrap_err().kind, kind);
            let calls = lock(&server.1).clone();
            calls
        };
        for (role, with_version, without) in [
            (Role::App(ProcessId(1)), "attachApplicationWithVersion", "attachApplication"),
            (Role::Client, "attachClientWithVersion", "attachClient"),
        ] {
            assert_eq!(calls(role, ErrorKind::Unsupported), [with_version, without]);
            assert_eq!(calls(role, ErrorKind::Security), [with_version]);
        }
    }
}
