//! `dumpsys activity services`.

use std::fmt::{self, Display};
use std::sync::Arc;

use amsd_model::text::Escaped;
use amsd_model::{ActivityId, BindingId, ComponentName, ConnectionId, Error, Pid, ServiceId, Uid};
use serde::{Deserialize, Serialize};

use crate::{Indented, Word};

/// `dumpsys activity services`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ServicesDump {
    /// The services that are started or bound, oldest first.
    pub services: Vec<Service>,
}

/// `dumpsys activity service`: the records, and what the running services say about themselves.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ServiceClientsDump {
    /// The server's records.
    #[serde(flatten)]
    pub records: ServicesDump,
    /// The services that were asked, each with what came of it.
    #[serde(skip)]
    pub clients: Vec<(ComponentName, ClientDump)>,
}

/// What came of asking a service to describe itself.
#[derive(Clone, Debug)]
pub enum ClientDump {
    /// What its `Service.dump` wrote.
    Answer(String),
    /// It did not answer in time.
    NoAnswer,
    /// Why it could not be asked.
    NotAsked(Error),
}

/// A service record.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Service {
    /// Its token.
    pub id: ServiceId,
    /// Its class.
    #[serde(with = "crate::json::component")]
    pub component: ComponentName,
    /// The name of its process.
    pub process: Arc<str>,
    /// The pid of its process, if that runs.
    pub pid: Option<Pid>,
    /// Its package's uid.
    pub uid: Uid,
    /// `DOWN`, `STARTING`, `RUNNING` or `RESTARTING`.
    pub state: Word,
    /// Whether it was started, and has not been stopped since.
    pub started: bool,
    /// The id of its latest start.
    pub last_start_id: i32,
    /// Whether it is a foreground service.
    pub foreground: bool,
    /// The callbacks that it has yet to return from.
    pub executing: Vec<Word>,
    /// The starts that were sent, and would be sent again if its process died.
    pub delivered_starts: Vec<ServiceStart>,
    /// The starts that wait for it to run.
    pub pending_starts: Vec<ServiceStart>,
    /// The intents that it is bound with.
    pub bindings: Vec<ServiceBinding>,
    /// How often it has crashed.
    pub crash_count: u32,
    /// How often it was restarted.
    pub restart_count: u32,
    /// The delay of its last restart.
    pub restart_delay_ms: Option<u64>,
    /// What only the text shows.
    #[serde(skip)]
    pub details: ServiceDetails,
}

/// What only the text shows of a service.
#[derive(Clone, Debug, Default)]
pub struct ServiceDetails {
    /// How long ago the record was made.
    pub age_ms: u64,
    /// How long ago it was last started or bound.
    pub idle_ms: u64,
    /// What it has asked to happen if its process dies.
    pub after_death: Word,
    /// The notification id that it gave to startForeground.
    pub foreground_id: i32,
    /// The types that it gave to startForeground.
    pub foreground_types: u32,
    /// Whether it was started with startForegroundService and has yet to call startForeground.
    pub foreground_required: bool,
    /// How long until it is restarted.
    pub restart_in_ms: Option<u64>,
}

/// One call of startService.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ServiceStart {
    /// The start id.
    pub id: i32,
    /// Its intent, in Android's form.
    pub intent: String,
    /// How often it was sent since the service last answered it.
    #[serde(skip)]
    pub deliveries: u32,
    /// How often the service has answered it, asking for redelivery.
    #[serde(skip)]
    pub completions: u32,
}

/// One intent that a service is bound with.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ServiceBinding {
    /// Its id.
    pub id: BindingId,
    /// The intent, in Android's form.
    pub intent: String,
    /// The answer of onBind: `not-requested`, `requested`, `published` or `null`.
    pub binder: Word,
    /// What the service believes about its clients.
    #[serde(skip)]
    pub state: Word,
    /// Its clients.
    pub connections: Vec<ServiceConnection>,
}

/// One call of bindService.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ServiceConnection {
    /// The id that the client gave it.
    pub id: ConnectionId,
    /// The name of the client's process.
    pub client: String,
    /// The client's pid.
    pub pid: Option<Pid>,
    /// Android's `BIND_` flags.
    pub flags: u64,
    /// The activity that made it.
    pub activity: Option<ActivityId>,
}

impl Display for ServicesDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "ACTIVITY MANAGER SERVICES (dumpsys activity services)")?;
        if self.services.is_empty() {
            return writeln!(f, "  (nothing)");
        }
        writeln!(f, "  User 0 active services:")?;
        for service in &self.services {
            service.fmt(f)?;
        }
        Ok(())
    }
}

impl Display for ServiceClientsDump {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.records.fmt(f)?;
        for (name, client) in &self.clients {
            writeln!(f, "SERVICE {}", Escaped(name.short()))?;
            match client {
                ClientDump::Answer(text) => Indented { prefix: "  | ", text }.fmt(f)?,
                ClientDump::NoAnswer => writeln!(f, "  The app did not answer.")?,
                ClientDump::NotAsked(error) => writeln!(f, "  {error}")?,
            }
        }
        Ok(())
    }
}

impl Display for Service {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { id, component, uid, state, started, last_start_id, details, .. } = self;
        writeln!(f, "  * ServiceRecord{{{:x} u0 {}}}", id.0, Escaped(component.short()))?;
        writeln!(f, "    packageName={} uid={uid}", component.package)?;
        writeln!(f, "    processName={}", Escaped(&self.process))?;
        writeln!(f, "    state={state} pid={}", self.pid.unwrap_or(0))?;
        writeln!(f, "    createTime=-{}ms lastActivity=-{}ms", details.age_ms, details.idle_ms)?;
        write!(f, "    startRequested={started} lastStartId={last_start_id}")?;
        writeln!(f, " afterDeath={}", details.after_death)?;
        if self.foreground {
            let (id, types) = (details.foreground_id, details.foreground_types);
            writeln!(f, "    isForeground=true foregroundId={id} types={types:#x}")?;
        }
        if details.foreground_required {
            writeln!(f, "    fgRequired=true")?;
        }
        if let Some(delay) = self.restart_delay_ms {
            let (restarts, crashes) = (self.restart_count, self.crash_count);
            writeln!(f, "    restartCount={restarts} restartDelay={delay}ms crashCount={crashes}")?;
        }
        if let Some(wait) = details.restart_in_ms {
            writeln!(f, "    nextRestartTime=+{wait}ms")?;
        }
        for callback in &self.executing {
            writeln!(f, "    executing {callback}")?;
        }
        for start in &self.delivered_starts {
            writeln!(f, "    Delivered {start}")?;
        }
        for start in &self.pending_starts {
            writeln!(f, "    Pending {start}")?;
        }
        for binding in &self.bindings {
            binding.fmt(f)?;
        }
        Ok(())
    }
}

impl Display for ServiceStart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { id, intent, deliveries, completions } = self;
        write!(f, "start id={id} dc={deliveries} dxc={completions} {}", Escaped(intent))
    }
}

impl Display for ServiceBinding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "    * IntentBindRecord{{{:x}}} {}", self.id.0, Escaped(&self.intent))?;
        writeln!(f, "      binder={} state={}", self.binder, self.state)?;
        for ServiceConnection { id, client, pid, flags, .. } in &self.connections {
            let (id, pid, name) = (id.0, pid.unwrap_or(0), Escaped(client));
            writeln!(f, "      ConnectionRecord{{{id:x} client={pid}:{name} flags={flags:#x}}}")?;
        }
        Ok(())
    }
}
