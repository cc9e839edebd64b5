//! How a simulated app runs its services.

use std::collections::BTreeMap;

use amsd_model::protocol::{Caller, ServiceMessage, StartMode};
use amsd_model::{BinderHandle, ComponentName, ServiceId};

use super::Sim;

/// How a simulated service answers.
#[derive(Clone, Copy, Default)]
pub struct ServiceScript {
    pub mode: StartMode,
    pub null_binding: bool,
    pub rebind: bool,
    /// Whether it leaves out the startForeground that it owes.
    pub stays_in_background: bool,
}

#[derive(Default)]
pub struct SimServices {
    /// By the class, as `.Name`. Others follow the default.
    pub scripts: BTreeMap<&'static str, ServiceScript>,
    /// The callbacks so far, such as `.Sync onCreate` and `connection 1 connected`.
    pub log: Vec<String>,
    /// Every service that was created.
    pub names: BTreeMap<ServiceId, ComponentName>,
}

impl SimServices {
    /// Notes a callback, and returns how the service answers it.
    fn called(&mut self, service: ServiceId, callback: &str) -> ServiceScript {
        let class = self.names[&service].short_class();
        self.log.push(format!("{class} {callback}"));
        self.scripts.get(class).copied().unwrap_or_default()
    }
}

impl Sim {
    pub(super) fn answer_service(&mut self, caller: Caller, message: ServiceMessage) {
        let sim = &mut self.services;
        let answer = match message {
            ServiceMessage::Create { service, component } => {
                sim.names.insert(service, component);
                sim.called(service, "onCreate");
                self.call(|core| core.service_created(caller, service))
            }
            ServiceMessage::Start { service, start_id, flags, intent, foreground } => {
                let action = intent.map_or("null".into(), |it| it.action.unwrap_or("-".into()));
                let script = sim.called(
                    service,
                    &format!("onStartCommand {action} id={start_id} flags={flags}"),
                );
                if foreground && !script.stays_in_background {
                    // Refused if the package lacks the permission.
                    let _ = self.call(|core| core.start_foreground(caller, service, 1, u32::MAX));
                }
                self.call(|core| core.service_started(caller, service, start_id, script.mode))
            }
            ServiceMessage::TaskRemoved { service, .. } => {
                sim.called(service, "onTaskRemoved");
                self.call(|core| core.service_task_removed(caller, service))
            }
            ServiceMessage::Bind { service, binding, .. } => {
                let binder = (!sim.called(service, "onBind").null_binding)
                    .then(|| BinderHandle::new(binding));
                self.call(|core| core.publish_service(caller, service, binding, binder))
            }
            ServiceMessage::Rebind { service, binding, .. } => {
                sim.called(service, "onRebind");
                self.call(|core| core.service_rebound(caller, service, binding))
            }
            ServiceMessage::Unbind { service, binding, .. } => {
                let rebind = sim.called(service, "onUnbind").rebind;
                self.call(|core| core.service_unbound(caller, service, binding, rebind))
            }
            ServiceMessage::Destroy(service) => {
                sim.called(service, "onDestroy");
                self.call(|core| core.service_destroyed(caller, service))
            }
            ServiceMessage::Dump { service, .. } => {
                sim.called(service, "dump");
                Ok(())
            }
            ServiceMessage::Connected { connection, .. } => {
                return sim.log.push(format!("connection {connection} connected"))
            }
            ServiceMessage::NullBinding { connection, .. } => {
                return sim.log.push(format!("connection {connection} null"))
            }
            ServiceMessage::Disconnected { connection, .. } => {
                return sim.log.push(format!("connection {connection} disconnected"))
            }
            ServiceMessage::BindingDied { connection, .. } => {
                return sim.log.push(format!("connection {connection} died"))
            }
        };
        answer.unwrap();
    }
}
