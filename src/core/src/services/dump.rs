//! `getServices` and `dumpsys activity services`.

use std::fmt::{self, Write};

use amsd_model::protocol::{Caller, RunningService};
use amsd_model::text::Escaped;
use amsd_model::{permission, ComponentName, Pid, ProcessId, Result, ServiceId};
use serde_json::{json, Value};

use super::record::{Binding, Connection, ConnectionKey, Life, Object, ServiceRecord, Start};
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
    pub(crate) fn dump_services(&self, options: &DumpOptions) -> Result<String> {
        let named = |name: &ComponentName| {
            let matches =
                |word: &String| name.to_string().contains(word) || name.short().contains(word);
            options.shows(&name.package)
                && (options.args.is_empty() || options.args.iter().any(matches))
        };
        let shown = self.services.records.iter().filter(|(_, record)| named(&record.info.name));
        let shown: Vec<_> = shown.map(|(id, record)| (*id, record)).collect();
        if options.json {
            let services: Vec<_> =
                shown.iter().map(|(id, record)| self.service_json(*id, record)).collect();
            return Ok(json!({ "services": services }).to_string());
        }
        let mut text = String::from("ACTIVITY MANAGER SERVICES (dumpsys activity services)\n");
        text += if shown.is_empty() { "  (nothing)\n" } else { "  User 0 active services:\n" };
        for (service, record) in shown {
            let _ = self.write_service(&mut text, service, record);
        }
        Ok(text)
    }

    fn write_service(
        &self,
        out: &mut String,
        service: ServiceId,
        record: &ServiceRecord,
    ) -> fmt::Result {
        let ServiceRecord { info, uid, started, last_start_id, after_death, back_off, .. } = record;
        let ago = |time| self.now.saturating_sub(time).as_millis();
        writeln!(out, "  * ServiceRecord{{{:x} u0 {}}}", service.0, Escaped(info.name.short()))?;
        writeln!(out, "    packageName={} uid={uid}", info.name.package)?;
        writeln!(out, "    processName={}", Escaped(&info.process))?;
        let pid = record.host().and_then(|host| self.pid_of_peer(host));
        writeln!(out, "    state={} pid={}", state(record), pid.unwrap_or(0))?;
        writeln!(
            out,
            "    createTime=-{}ms lastActivity=-{}ms",
            ago(record.created),
            ago(record.last_activity)
        )?;
        writeln!(
            out,
            "    startRequested={started} lastStartId={last_start_id} afterDeath={after_death:?}"
        )?;
        if let Some(it) = record.foreground {
            writeln!(
                out,
                "    isForeground=true foregroundId={} types={:#x}",
                it.notification_id, it.types
            )?;
        }
        if record.owes_foreground {
            writeln!(out, "    fgRequired=true")?;
        }
        if let Some(delay) = back_off.delay {
            let (restarts, crashes, delay) =
                (back_off.restarts, back_off.crashes, delay.as_millis());
            writeln!(
                out,
                "    restartCount={restarts} restartDelay={delay}ms crashCount={crashes}"
            )?;
        }
        if let Some(due) = record.restart_time() {
            writeln!(out, "    nextRestartTime=+{}ms", due.saturating_sub(self.now).as_millis())?;
        }
        for name in self.callbacks_of(service, record) {
            writeln!(out, "    executing {name}")?;
        }
        for (title, starts) in [("Delivered", &record.delivered), ("Pending", &record.pending)] {
            for Start { id, intent, deliveries, completions, .. } in starts {
                writeln!(
                    out,
                    "    {title} start id={id} dc={deliveries} dxc={completions} {}",
                    Escaped(intent)
                )?;
            }
        }
        for (id, binding) in &record.bindings {
            writeln!(out, "    * IntentBindRecord{{{:x}}} {}", id.0, Escaped(&binding.intent))?;
            writeln!(out, "      binder={} state={:?}", object(binding), binding.state)?;
            for (&(client, id), connection) in self.connections_of(binding) {
                let (pid, flags) = (self.pid_of_peer(client).unwrap_or(0), connection.flags);
                let name = Escaped(self.name_of_peer(client));
                writeln!(
                    out,
                    "      ConnectionRecord{{{:x} client={pid}:{name} flags={flags:#x}}}",
                    id.0
                )?;
            }
        }
        Ok(())
    }

    fn service_json(&self, service: ServiceId, record: &ServiceRecord) -> Value {
        let start = |start: &Start| json!({ "id": start.id, "intent": start.intent.to_string() });
        let connection = |(&(client, id), connection): (&ConnectionKey, &Connection)| {
            json!({
                "id": id, "client": self.name_of_peer(client), "pid": self.pid_of_peer(client),
                "flags": connection.flags, "activity": connection.activity,
            })
        };
        let bindings = record.bindings.iter().map(|(id, binding)| {
            json!({
                "id": id, "intent": binding.intent.to_string(), "binder": object(binding),
                "connections": self.connections_of(binding).map(connection).collect::<Vec<_>>(),
            })
        });
        json!({
            "id": service,
            "component": record.info.name.to_string(),
            "process": &*record.info.process,
            "pid": record.host().and_then(|host| self.pid_of_peer(host)),
            "uid": record.uid,
            "state": state(record),
            "started": record.started,
            "last_start_id": record.last_start_id,
            "foreground": record.foreground.is_some(),
            "executing": self.callbacks_of(service, record).collect::<Vec<_>>(),
            "delivered_starts": record.delivered.iter().map(start).collect::<Vec<_>>(),
            "pending_starts": record.pending.iter().map(start).collect::<Vec<_>>(),
            "bindings": bindings.collect::<Vec<_>>(),
            "crash_count": record.back_off.crashes,
            "restart_count": record.back_off.restarts,
            "restart_delay_ms": record.back_off.delay.map(|delay| delay.as_millis() as u64),
        })
    }

    fn callbacks_of(
        &self,
        service: ServiceId,
        record: &ServiceRecord,
    ) -> impl Iterator<Item = &'static str> + '_ {
        let callbacks = record.host().and_then(|host| self.services.callbacks.get(&host));
        let sent = callbacks.into_iter().flat_map(|callbacks| &callbacks.sent);
        sent.filter(move |sent| sent.service == service).map(|sent| sent.callback.name())
    }

    fn connections_of<'a>(
        &'a self,
        binding: &'a Binding,
    ) -> impl Iterator<Item = (&'a ConnectionKey, &'a Connection)> {
        binding.connections.iter().filter_map(|key| self.services.connections.get_key_value(key))
    }

    pub(crate) fn pid_of_peer(&self, process: ProcessId) -> Option<Pid> {
        self.process(process)?.pid
    }

    pub(crate) fn name_of_peer(&self, process: ProcessId) -> &str {
        self.process(process).map_or("", |record| &record.name)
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
