//! The calls that start and stop services, and move them in and out of the foreground.

use amsd_model::protocol::{Caller, StartMode};
use amsd_model::{permission, ComponentName, Error, Intent, Result, ServiceId};

use super::active_services::ActiveServices;
use super::executing::Callback;
use super::record::{Foreground, ServiceRecord, ServiceState, StartItem};
use super::starts;
use crate::context::Context;
use crate::env::{Quota, ServiceTimer};

/// Android's `FOREGROUND_SERVICE_TYPE_MANIFEST`: whatever the service declares.
const DECLARED_TYPES: u32 = u32::MAX;
/// From this target SDK on, entering the foreground needs a permission.
const FOREGROUND_PERMISSION_SDK: u32 = 28;

/// Takes the calls about started services to [`ActiveServices`].
pub(crate) struct StartController<'a> {
    pub services: &'a mut ActiveServices,
    pub cx: Context<'a>,
}

impl StartController<'_> {
    pub fn start_service(
        &mut self,
        caller: Caller,
        intent: Intent,
        resolved_type: Option<&str>,
        foreground: bool,
    ) -> Result<Option<ComponentName>> {
        let Self { services, cx } = self;
        let bytes = cx.env.enforce_intent_size(&intent)?;
        let found =
            ActiveServices::resolve(cx, caller, &intent, resolved_type, "starting service")?;
        let Some(info) = found else { return Ok(None) };
        let name = info.name.clone();
        let grants = cx.check_intent_grants(caller, &name.package, &intent)?;
        cx.env.enforce_quota(caller.uid, Quota::Starts, bytes)?;
        let service = services.retrieve(cx, caller, info, true)?;
        let Some(record) = services.map.get_mut(service) else { return Ok(None) };

        record.start_requested = true;
        if foreground && record.foreground.is_none() {
            record.fg_required = true;
        }
        let start = StartItem {
            id: record.next_start_id(),
            intent,
            grants,
            sent: cx.env.now,
            deliveries: 0,
            completions: 0,
            charge: cx.env.quotas.charge(caller.uid, Quota::Starts, bytes),
        };
        record.pending.push_back(start);
        starts::send_pending(cx, &mut services.executing, record);
        Ok(Some(name))
    }

    pub fn stop_service(
        &mut self,
        caller: Caller,
        intent: &Intent,
        resolved_type: Option<&str>,
    ) -> Result<bool> {
        let Self { services, cx } = self;
        let found = ActiveServices::resolve(cx, caller, intent, resolved_type, "stopping service")?;
        match found.and_then(|info| services.map.named(&info.name)) {
            Some(record) if record.state != ServiceState::Down => {
                services.stop(cx, record.id);
                Ok(true)
            }
            _ => Ok(false),
        }
    }

    pub fn stop_self(
        &mut self,
        caller: Caller,
        service: ServiceId,
        start_id: Option<i32>,
    ) -> Result<bool> {
        self.enforce_host(caller, service)?;
        let Self { services, cx } = self;
        let Some(record) = services.map.get_mut(service) else { return Ok(false) };
        let start_id = start_id.unwrap_or(record.last_start_id);
        if start_id == record.last_start_id {
            services.stop(cx, service);
            return Ok(true);
        }
        if start_id < record.last_start_id {
            starts::finish_up_to(cx, record, start_id);
        }
        Ok(false)
    }

    pub fn service_started(
        &mut self,
        caller: Caller,
        service: ServiceId,
        start_id: i32,
        mode: StartMode,
    ) -> Result<()> {
        let Self { services, cx } = self;
        if !services.callback_done(cx, caller, service, Callback::Start(start_id))? {
            return Ok(());
        }
        if let Some(record) = services.map.get_mut(service).filter(|it| it.start_requested) {
            starts::answered(cx.env, record, start_id, mode);
        }
        Ok(())
    }

    pub fn start_foreground(
        &mut self,
        caller: Caller,
        service: ServiceId,
        notification_id: i32,
        types: u32,
    ) -> Result<()> {
        self.enforce_host(caller, service)?;
        let Self { services, cx } = self;
        let Some(record) = services.map.get_mut(service) else { return Ok(()) };
        let (name, declared) = (&record.info.name, record.info.foreground_service_type);
        if cx.packages.target_sdk_of(caller.uid) >= FOREGROUND_PERMISSION_SDK {
            let what = format!("startForeground of {name}");
            cx.enforce_permission(caller, permission::FOREGROUND_SERVICE, &what)?;
        }
        let types = if types == DECLARED_TYPES { declared } else { types };
        if types & !declared != 0 {
            return Err(Error::illegal_argument(format!(
                "foregroundServiceType {types:#x} is not a subset of {declared:#x}, which {name} \
                 declares"
            )));
        }
        if notification_id == 0 {
            let cause = "the notification id of startForeground must not be 0";
            return Err(Error::illegal_argument(cause));
        }
        set_foreground(cx, record, Some(Foreground { notification_id, types }));
        Ok(())
    }

    pub fn stop_foreground(&mut self, caller: Caller, service: ServiceId) -> Result<()> {
        self.enforce_host(caller, service)?;
        if let Some(record) =
            self.services.map.get_mut(service).filter(|it| it.foreground.is_some())
        {
            set_foreground(&mut self.cx, record, None);
        }
        Ok(())
    }

    fn enforce_host(&self, caller: Caller, service: ServiceId) -> Result<()> {
        self.services.enforce_host(caller, self.cx.processes.calling_process(caller)?, service)
    }
}

fn set_foreground(cx: &mut Context, record: &mut ServiceRecord, foreground: Option<Foreground>) {
    record.foreground = foreground;
    record.fg_required = false;
    if let Some(host) = record.host() {
        cx.processes.enqueue_oom_adj_update(host);
    }
    cx.env.cancel_timer(ServiceTimer::StartForeground(record.id));
}
