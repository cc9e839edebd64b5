//! A process's one connection to the server, which outlives any one server.

mod inbound;
mod listeners;
mod recovery;

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, Once, OnceLock};

use amsd_ipc::{backend, ActivityManagerProxy, ApplicationThread, DeathLink};
use amsd_model::config::Config;
use amsd_model::protocol::{ActivityResult, Message};
use amsd_model::{ActivityId, BinderHandle, Error, ErrorKind, ProcessId, Publication, Result};

pub(crate) use self::listeners::Listeners;
pub use self::listeners::{Pending, Registration};
pub(crate) use self::recovery::busy_as_limit;
use crate::content::References;
use crate::looper::Looper;
use crate::sync::{lock, unpoisoned};

/// How far the pool of Binder threads may grow. It is Android's figure.
const BINDER_THREADS: u32 = 15;

static CONNECTION: OnceLock<Connection> = OnceLock::new();

/// What a process is to the server.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// The zygote started it, with this sequence number.
    App(ProcessId),
    /// It is the server's own.
    System(ProcessId),
    /// Somebody else started it.
    Client,
}

/// What the main thread does next. In a client, a thread of the SDK's stands in for it.
pub(crate) enum Work {
    Messages(Vec<Message>),
    Run(Box<dyn FnOnce() + Send>),
    Recreate(ActivityId),
    /// The answer of a test runner to a start that it blocked.
    LocalResult(ActivityId, Box<ActivityResult>),
}

/// Whether a call can safely be made again when it is unknown whether the server got it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Idempotent {
    Yes,
    No,
}

pub(crate) struct Connection {
    role: Role,
    service_name: String,
    /// Never held across a Binder call: a death notice can arrive inside one.
    link: Mutex<Link>,
    link_changed: Condvar,
    thread: OnceLock<ApplicationThread>,
    /// Held while the process attaches, to any server.
    attachment: Mutex<Attachment>,
    listening: Once,
    inbound: Mutex<inbound::Inbound>,
    published: Mutex<BTreeMap<Publication, BinderHandle>>,
    on_reconnect: Mutex<Vec<Hook>>,
    pub looper: Looper<Work>,
    pub listeners: Listeners,
    pub providers: References,
}

type Hook = Arc<Mutex<dyn FnMut() + Send>>;

struct Link {
    state: ServerState,
    /// Counts the servers, so that each one's death is acted on once.
    generation: u64,
    watch: Option<DeathLink>,
}

enum ServerState {
    Up(ActivityManagerProxy),
    /// The server has died, and nobody has needed the next one yet.
    Lost,
    Searching,
    Down(Error),
}

#[derive(Clone, Copy, PartialEq)]
enum Attachment {
    /// A client does not attach until it needs a callback.
    Unwanted,
    Wanted,
    Done,
}

impl Connection {
    /// The connection of this process, if it has one.
    pub fn get() -> Option<&'static Self> {
        CONNECTION.get()
    }

    /// Connects a process that the zygote did not start.
    pub fn of_client() -> Result<&'static Self> {
        let config = amsd_sys::load_config().map_err(|e| Error::illegal_state(e.to_string()))?;
        backend::open(&config.binder_device, BINDER_THREADS)?;
        let name = config.service_name;
        let absent = || Error::new(ErrorKind::DeadObject, format!("Can't find service: {name}"));
        let server = match backend::check_service(&name) {
            Ok(Some(binder)) => ServerState::Up(ActivityManagerProxy::from_binder(binder)?),
            _ if amsd_sys::has_had_server() => ServerState::Down(absent()),
            _ => return Err(absent()),
        };
        let connection = Self::install(Role::Client, name, server);
        connection.listen();
        Ok(connection)
    }

    /// Connects and attaches a process that the zygote started.
    pub fn of_app(launch: &amsd_sys::LaunchEnv) -> Result<&'static Self> {
        backend::open(&launch.binder_device, BINDER_THREADS)?;
        let role = Role::App(ProcessId(launch.start_seq));
        let connection = Self::install(role, launch.service_name.clone(), ServerState::Searching);
        let server = connection.find_server()?;
        lock(&connection.link).state = ServerState::Up(server);
        Ok(connection)
    }

    /// Attaches the server's own process.
    pub fn of_system(server: ActivityManagerProxy, start_seq: ProcessId) -> Result<&'static Self> {
        let state = ServerState::Up(server.clone());
        let connection = Self::install(Role::System(start_seq), String::new(), state);
        connection.attach_or_reattach(&server)?;
        Ok(connection)
    }

    fn install(role: Role, service_name: String, state: ServerState) -> &'static Self {
        let attachment =
            if role == Role::Client { Attachment::Unwanted } else { Attachment::Wanted };
        CONNECTION.get_or_init(|| Self {
            role,
            service_name,
            link: Mutex::new(Link { state, generation: 0, watch: None }),
            link_changed: Condvar::new(),
            thread: OnceLock::new(),
            attachment: Mutex::new(attachment),
            listening: Once::new(),
            inbound: Mutex::default(),
            published: Mutex::default(),
            on_reconnect: Mutex::default(),
            looper: Looper::new(),
            listeners: Listeners::default(),
            providers: References::default(),
        })
    }

    /// The name under which this system's service `name` is registered.
    pub fn name_of(&self, name: &str) -> String {
        Config { service_name: self.service_name.clone(), ..Config::default() }.service(name)
    }

    /// Starts taking Binder calls and watching the server.
    ///
    /// A new app needs neither to reach its first onResume, so it does this only when it first
    /// waits for something or hands out a Binder object.
    pub fn listen(&'static self) {
        if !matches!(self.role, Role::System(_)) {
            self.listening.call_once(|| {
                backend::start_thread_pool();
                self.watch_server();
            });
        }
    }

    /// Makes sure that the server's messages reach this process.
    pub fn expect_messages(&'static self) -> Result<()> {
        self.listen();
        if self.role != Role::Client {
            return Ok(());
        }
        let mut attachment = lock(&self.attachment);
        match *attachment {
            Attachment::Done => return Ok(()),
            Attachment::Wanted => {}
            Attachment::Unwanted => self.spawn_callback_thread()?,
        }
        *attachment = Attachment::Wanted;
        drop(attachment);
        self.call("attach_client", Idempotent::Yes, |server| self.attach_if_wanted(server))
    }

    /// Makes a call, waiting first if there is no server just now.
    pub fn call<T>(
        &'static self,
        name: &str,
        idempotent: Idempotent,
        call: impl Fn(&ActivityManagerProxy) -> Result<T>,
    ) -> Result<T> {
        loop {
            let (server, generation) = self.server()?;
            let result = match idempotent {
                Idempotent::Yes => recovery::retry_on_transport_error(|| call(&server)),
                Idempotent::No => recovery::retry_when_busy(|| call(&server)),
            };
            match result {
                Err(error) if recovery::is_server_death(&error, &server) => {
                    self.server_lost(generation)
                }
                result => return result,
            }
            if idempotent == Idempotent::No {
                return Err(Error::new(
                    ErrorKind::DeadObject,
                    format!(
                        "the server died during {name}, which may or may not have taken effect"
                    ),
                ));
            }
        }
    }

    fn server(&'static self) -> Result<(ActivityManagerProxy, u64)> {
        let mut link = lock(&self.link);
        let mut searched = false;
        loop {
            match &link.state {
                ServerState::Up(server) => return Ok((server.clone(), link.generation)),
                ServerState::Down(error) if searched => return Err(error.clone()),
                ServerState::Down(_) | ServerState::Lost => self.begin_search(&mut link),
                ServerState::Searching => link = unpoisoned(self.link_changed.wait(link)),
            }
            searched = true;
        }
    }

    /// Keeps an object that is about to be published, for a server that takes over.
    pub fn keep_published(&'static self, name: Publication, binder: BinderHandle) {
        self.listen();
        lock(&self.published).insert(name, binder);
    }

    pub fn drop_published(&self, name: Publication) {
        // The object may be the app's, whose destructor can call the SDK.
        let binder = lock(&self.published).remove(&name);
        drop(binder);
    }

    pub fn on_reconnect(&'static self, hook: Hook) {
        self.listen();
        lock(&self.on_reconnect).push(hook);
    }
}
