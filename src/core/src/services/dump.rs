//! `getServices` and `dumpsys activity services`.

use amsd_dump::activity::{
    Service, ServiceBinding, ServiceConnection, ServiceDetails, ServiceStart, ServicesDump,
};
use amsd_dump::Word;
use amsd_model::protocol::{Caller, RunningService};
use amsd_model::{permission, BindingId, ComponentName, Pid, ProcessId, Result, ServiceId};

use super::record::{AfterDeath, BindState, Binding, Life, Object, ServiceRecord, Start};
use crate::dump::millis;
use crate::{Core, DumpOptions};

impl Core {
    /// Up to `max` services: those of the caller's uid, or with REAL_GET_TASKS everyone's.
    pub fn get_services(&self, caller: Caller, max: usize) -> Result<Vec<RunningService>> {
        self.enforce_not_isolated(caller, "getServices")?;
        let all = self.holds_permission(caller, permission::REAL_GET_TASKS);
        let visible =
            self.services.records.values().filter(|record| all || record.uid == caller.uid);
        let describe = |record: &ServiceRecord| RunningService {
            component: record.info.name.clone(),
            process: record.info.process.to_string(),
            pid: record.host().and_then(|host| self.pid_of_peer(host)),
            uid: record.uid,
            started: record.started,
            foreground: record.foreground.is_some(),
            client_count: record.connections as u32,
            crash_count: record.back_off.crashes,
            active_since: record.created,
            last_activity: record.last_activity,
            restarting: record.restart_time(),
        };
        Ok(visible.take(max).map(describe).collect())
    }

    /// The services whose name contains one of the arguments, or all.
    pub(crate) fn dump_services(&self, options: &DumpOptions) -> ServicesDump {
        let mut services = Vec::new();
        for (id, record) in &self.services.records {
            if shows(options, &record.info.name) {
                services.push(self.dump_service(*id, record));
            }
        }
        ServicesDump { services }
    }

    fn dump_service(&self, id: ServiceId, record: &ServiceRecord) -> Service {
        let ServiceRecord { info, foreground, back_off, .. } = record;
        let mut bindings = Vec::new();
        for (id, binding) in &record.bindings {
            bindings.push(self.dump_binding(*id, binding));
        }
        Service {
            id,
            component: info.name.clone(),
            process: info.process.clone(),
            pid: record.host().and_then(|host| self.pid_of_peer(host)),
            uid: record.uid,
            state: state(record).into(),
            started: record.started,
            last_start_id: record.last_start_id,
            foreground: foreground.is_some(),
            executing: self.callbacks_of(id, record),
            delivered_starts: record.delivered.iter().map(dump_start).collect(),
            pending_starts: record.pending.iter().map(dump_start).collect(),
            bindings,
            crash_count: back_off.crashes,
            restart_count: back_off.restarts,
            restart_delay_ms: back_off.delay.map(millis),
            details: ServiceDetails {
                age_ms: millis(self.now.saturating_sub(record.created)),
                idle_ms: millis(self.now.saturating_sub(record.last_activity)),
                after_death: after_death(record).into(),
                foreground_id: foreground.map_or(0, |it| it.notification_id),
                foreground_types: foreground.map_or(0, |it| it.types),
                foreground_required: record.owes_foreground,
                restart_in_ms: record
                    .restart_time()
                    .map(|due| millis(due.saturating_sub(self.now))),
            },
        }
    }

    fn dump_binding(&self, id: BindingId, binding: &Binding) -> ServiceBinding {
        let mut connections = Vec::new();
        for &(client, id) in &binding.connections {
            let Some(connection) = self.services.connections.get(&(client, id)) else { continue };
            connections.push(ServiceConnection {
                id,
                client: self.name_of_peer(client).to_owned(),
                pid: self.pid_of_peer(client),
                flags: connection.flags,
                activity: connection.activity,
            });
        }
        ServiceBinding {
            id,
            intent: binding.intent.to_string(),
            binder: object(binding).into(),
            state: bind_state(binding).into(),
            connections,
        }
    }

    /// The names of the callbacks that the service has yet to return from.
    fn callbacks_of(&self, service: ServiceId, record: &ServiceRecord) -> Vec<Word> {
        let mut names = Vec::new();
        if let Some(callbacks) = record.host().and_then(|host| self.services.callbacks.get(&host)) {
            for sent in &callbacks.sent {
                if sent.service == service {
                    names.push(sent.callback.name().into());
                }
            }
        }
        names
    }

    pub(crate) fn pid_of_peer(&self, process: ProcessId) -> Option<Pid> {
        self.process(process)?.pid
    }

    pub(crate) fn name_of_peer(&self, process: ProcessId) -> &str {
        self.process(process).map_or("", |record| &record.name)
    }
}

fn shows(options: &DumpOptions, name: &ComponentName) -> bool {
    let matches = |word: &String| name.to_string().contains(word) || name.short().contains(word);
    options.shows(&name.package) && (options.args.is_empty() || options.args.iter().any(matches))
}

fn dump_start(start: &Start) -> ServiceStart {
    ServiceStart {
        id: start.id,
        intent: start.intent.to_string(),
        deliveries: start.deliveries,
        completions: start.completions,
    }
}

fn state(record: &ServiceRecord) -> &'static str {
    match record.life {
        Life::Down => "DOWN",
        Life::Starting(_) => "STARTING",
        Life::Running(_) => "RUNNING",
        Life::Restarting(_) => "RESTARTING",
    }
}

fn object(binding: &Binding) -> &'static str {
    match binding.object {
        Object::NotAsked => "not-requested",
        Object::Asked => "requested",
        Object::Published(Some(_)) => "published",
        Object::Published(None) => "null",
    }
}

fn after_death(record: &ServiceRecord) -> &'static str {
    match record.after_death {
        AfterDeath::Create => "Create",
        AfterDeath::CreateAndStart => "CreateAndStart",
        AfterDeath::Stop => "Stop",
    }
}

fn bind_state(binding: &Binding) -> &'static str {
    match binding.state {
        BindState::Unbound => "Unbound",
        BindState::Bound => "Bound",
        BindState::Unbinding => "Unbinding",
        BindState::WantsRebind => "WantsRebind",
    }
}
