//! A provider's life in its process, and the calls by which clients reach it.

use std::cmp::Reverse;
use std::sync::Arc;
use std::time::Duration;

use amsd_model::intent::flags::GRANT_READ_URI_PERMISSION;
use amsd_model::protocol::{Caller, ExitReason, ProviderMessage, ProviderStart};
use amsd_model::text::Escaped;
use amsd_model::{
    permission, BinderHandle, Error, ProcessId, ProviderId, ProviderInfo, Publication, Result, Uid,
    Uri, WaitId,
};
use serde::{Deserialize, Serialize};

use super::map::{ContentProviderRecord, ProviderMap};
use super::observers::ContentService;
use super::requests::{ProviderRequests, Request, RequestKind};
use crate::content_path::checked_authority;
use crate::context::Context;
use crate::env::{Anr, Env, Notice, ProviderTimer};
use crate::exit_cause::ExitCause;
use crate::processes::{ProcessDeath, ProcessKind, ProcessList, StartCause};

/// A MIME type's two names have at most 127 characters each.
const MAX_MIME_TYPE_BYTES: usize = 255;

/// The providers that run, or are being started.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct ContentProviderHelper {
    pub(super) map: ProviderMap,
    pub(super) requests: ProviderRequests,
    pub observers: ContentService,
}

/// What the layers above read.
impl ContentProviderHelper {
    /// The processes that hold or wait for a provider of `host`.
    pub fn clients_of(&self, host: ProcessId) -> impl Iterator<Item = ProcessId> + '_ {
        self.map.hosted_by(host).flat_map(|record| record.references.keys().copied())
    }

    /// The processes of the providers that `client` holds or waits for.
    pub fn hosts_of(&self, client: ProcessId) -> impl Iterator<Item = ProcessId> + '_ {
        self.map.used_by(client).map(|record| record.host)
    }

    /// Whether the server waits for an answer from a provider of `host`.
    pub fn is_answering_request(&self, host: ProcessId) -> bool {
        self.map.hosted_by(host).any(|record| !record.requests.is_empty())
    }

    pub fn is_request_open(&self, request: WaitId) -> bool {
        self.requests.is_open(request)
    }

    pub fn is_idle(&self) -> bool {
        self.map.all_published() && self.requests.is_empty()
    }

    pub fn check(&self, processes: &ProcessList) -> Result<(), &'static str> {
        self.map.check(processes, self.requests.uids())?;
        self.requests.check(&self.map)?;
        self.observers.check(processes)
    }
}

/// The calls of clients.
impl ContentProviderHelper {
    pub fn get_content_provider(
        &mut self,
        cx: &mut Context,
        caller: Caller,
        authority: &str,
        stable: bool,
        wait: WaitId,
    ) -> Result<()> {
        let client = cx.processes.calling_process(caller)?;
        let info = cx.view().uri_access().open_provider(caller, authority)?.clone();
        let provider = self.start_for(cx, caller.uid, &info)?;
        self.map.add_reference(cx, provider, (client, caller.uid), stable, wait);
        Ok(())
    }

    pub fn ref_content_provider(
        &mut self,
        cx: &Context,
        caller: Caller,
        provider: ProviderId,
        stable: bool,
    ) -> Result<()> {
        let client = cx.processes.calling_process(caller)?;
        let reference =
            self.map.reference_mut(provider, client).ok_or_else(|| not_held(caller, provider))?;
        reference.stable = stable;
        Ok(())
    }

    pub fn release_content_provider(
        &mut self,
        cx: &mut Context,
        caller: Caller,
        provider: ProviderId,
    ) -> Result<()> {
        let client = cx.processes.calling_process(caller)?;
        match self.map.reference_mut(provider, client) {
            Some(reference) if !reference.waits.is_empty() => reference.held = false,
            _ => self.map.remove_reference(cx, provider, client),
        }
        Ok(())
    }

    pub fn app_not_responding_via_provider(
        &self,
        cx: &mut Context,
        caller: Caller,
        provider: ProviderId,
        waited: Duration,
    ) -> Result<()> {
        cx.enforce_permission(caller, permission::REMOVE_TASKS, "appNotRespondingViaProvider()")?;
        let client = cx.processes.calling_process(caller)?;
        let record = self.map.get(provider).filter(|it| it.references.contains_key(&client));
        let record = record.ok_or_else(|| not_held(caller, provider))?;
        let name = record.info.name.short();
        let what = format!("ContentProvider {name} not responding to pid {}", caller.pid);
        cx.env.post(Notice::anr(record.host, what, cx.env.now.saturating_sub(waited)));
        Ok(())
    }

    pub fn get_provider_mime_type(
        &mut self,
        cx: &mut Context,
        caller: Caller,
        uri: Uri,
        wait: WaitId,
    ) -> Result<()> {
        let asker = cx.processes.calling_process(caller)?;
        cx.env.enforce_not_isolated(caller, "getProviderMimeType()")?;
        let authority = checked_authority(&cx.env.config, &uri)?;
        let Some(info) = cx.packages.resolver().provider_by_authority(authority) else {
            cx.env.send(asker, ProviderMessage::MimeType { wait, mime_type: None });
            return Ok(());
        };
        let provider = self.start_for(cx, caller.uid, info)?;
        let kind = RequestKind::Type(asker, wait);
        self.requests.add(cx, &mut self.map, Request { provider, uid: caller.uid, uri, kind });
        Ok(())
    }

    pub fn begin_open_file(
        &mut self,
        cx: &mut Context,
        caller: Caller,
        uri: Uri,
    ) -> Result<WaitId> {
        cx.env.enforce_not_isolated(caller, "openContentUri()")?;
        let info =
            cx.packages.resolver().known_provider(checked_authority(&cx.env.config, &uri)?)?;
        cx.view().uri_access().enforce(caller, info, &uri, GRANT_READ_URI_PERMISSION)?;
        let provider = self.start_for(cx, caller.uid, info)?;
        let request = Request { provider, uid: caller.uid, uri, kind: RequestKind::File };
        Ok(self.requests.add(cx, &mut self.map, request))
    }

    /// The record of a provider that `uid` is going to wait for. It is started if there is none.
    fn start_for(
        &mut self,
        cx: &mut Context,
        uid: Uid,
        info: &Arc<ProviderInfo>,
    ) -> Result<ProviderId> {
        self.map.enforce_room_to_wait(cx.env, uid)?;
        if let Some(provider) = self.map.named(&info.name) {
            return Ok(provider);
        }
        let host = cx.start_process(&info.name.package, &info.process, StartCause::Provider)?;
        let provider = self.map.add(info.clone(), host);
        if cx.processes.is_attached(host) {
            cx.env.send(host, ProviderMessage::Install(start_of(provider, info)));
            await_publish(cx.env, host);
        }
        Ok(provider)
    }
}

/// The calls of providers.
impl ContentProviderHelper {
    pub fn publish_content_provider(
        &mut self,
        cx: &mut Context,
        caller: Caller,
        provider: ProviderId,
        binder: BinderHandle,
    ) -> Result<()> {
        let host = cx.processes.calling_process(caller)?;
        let Some(record) = self.map.get(provider).filter(|record| record.host == host) else {
            let cause = format!("pid {} does not host provider {provider}", caller.pid);
            return Err(Error::security(cause));
        };
        if record.binder.is_some() {
            return Ok(());
        }
        let requests = record.requests.clone();
        self.map.publish(cx, provider, binder.published_by(host, Publication::Provider(provider)));
        for request in requests {
            self.requests.send(cx, &self.map, request);
        }
        if self.map.hosted_by(host).all(|record| record.binder.is_some()) {
            cx.env.cancel_timer(ProviderTimer::Publish(host));
            cx.env.post(Notice::ProvidersPublished(host));
        }
        Ok(())
    }

    pub fn report_provider_type(
        &mut self,
        cx: &mut Context,
        caller: Caller,
        request: WaitId,
        mime_type: Option<String>,
    ) -> Result<()> {
        let Some(kind) = self.requests.awaited_from(cx, &self.map, caller, request)? else {
            return Ok(());
        };
        let RequestKind::Type(asker, wait) = kind else {
            return Err(Error::illegal_argument(format!("request {request} is for a file")));
        };
        self.requests.remove(cx, &mut self.map, request);
        let mime_type = mime_type.filter(|it| it.len() <= MAX_MIME_TYPE_BYTES);
        cx.env.send(asker, ProviderMessage::MimeType { wait, mime_type });
        Ok(())
    }

    pub fn finish_open_file(
        &mut self,
        cx: &mut Context,
        caller: Caller,
        request: WaitId,
    ) -> Result<()> {
        if let Some(RequestKind::Type(..)) =
            self.requests.awaited_from(cx, &self.map, caller, request)?
        {
            return Err(Error::illegal_argument(format!("request {request} is for a type")));
        }
        self.requests.remove(cx, &mut self.map, request);
        Ok(())
    }
}

/// What happens elsewhere.
impl ContentProviderHelper {
    /// The providers that `process` is to create before its Application's onCreate, in order.
    pub fn providers_to_install(
        &mut self,
        cx: &mut Context,
        process: ProcessId,
    ) -> Vec<ProviderStart> {
        let Some(host) = cx.processes.get_mut(process) else { return Vec::new() };
        for info in cx.packages.resolver().providers_of_process(host.uid, &host.name) {
            if self.map.named(&info.name).is_none() {
                host.add_package(&info.name.package);
                self.map.add(info, process);
            }
        }
        let mut hosted: Vec<_> = self.map.hosted_by(process).collect();
        hosted.sort_by_key(|record| Reverse(record.info.init_order));
        if !hosted.is_empty() {
            await_publish(cx.env, process);
        }
        hosted.iter().map(|record| start_of(record.id, &record.info)).collect()
    }

    /// The providers of the old system process go to the new one, which publishes them again.
    pub fn on_takeover(&mut self, old_system: ProcessId, new_system: ProcessId) {
        self.map.move_host(old_system, new_system);
    }

    /// Releases all that `client` holds, which is dead or about to be killed.
    pub fn release_all_of(&mut self, cx: &mut Context, client: ProcessId) {
        let used: Vec<_> = self.map.used_by(client).map(|record| record.id).collect();
        for provider in used {
            self.map.remove_reference(cx, provider, client);
        }
    }

    pub fn on_process_died(&mut self, cx: &mut Context, death: &ProcessDeath) {
        let process = death.record.id;
        cx.env.cancel_timer(ProviderTimer::Publish(process));
        self.release_all_of(cx, process);
        self.observers.on_process_died(process);
        // All are removed before any client hears of it, so that none is handed out again.
        for record in self.map.remove_hosted_by(process) {
            self.provider_died(cx, record, death);
        }
    }

    fn provider_died(
        &mut self,
        cx: &mut Context,
        record: ContentProviderRecord,
        death: &ProcessDeath,
    ) {
        let name = Escaped(record.info.name.short());
        let cause = format!("the process of provider {name} died: {}", death.cause);
        for request in record.requests {
            self.requests.fail(cx, &mut self.map, request, &cause);
        }
        // A call that came after the provider was published did not cause its death, so it is
        // retried.
        let retry = match record.binder {
            Some(_) => cx.packages.resolver().provider_info(&record.info.name),
            None => None,
        };
        for (client, reference) in record.references {
            if reference.held {
                cx.env.send(client, ProviderMessage::Died(record.id));
            }
            let is_ordinary_app = cx
                .processes
                .get(client)
                .is_some_and(|it| it.kind == ProcessKind::App && !it.persistent);
            if reference.held && reference.stable && is_ordinary_app {
                let description =
                    format!("it depends on provider {name} in dying process {}", death.record);
                cx.env.post(Notice::kill(
                    client,
                    ExitCause::new(ExitReason::DependencyDied, description),
                ));
            }
            for wait in reference.waits {
                match retry.map(|info| self.start_for(cx, reference.uid, info)) {
                    Some(Ok(provider)) => self.map.add_reference(
                        cx,
                        provider,
                        (client, reference.uid),
                        reference.stable,
                        wait,
                    ),
                    Some(Err(_)) | None => cx
                        .env
                        .send(client, ProviderMessage::Unavailable { wait, cause: cause.clone() }),
                }
            }
        }
    }

    pub fn on_timer(&mut self, cx: &mut Context, timer: ProviderTimer, began: Duration) {
        match timer {
            ProviderTimer::Publish(process) => {
                let Some(late) = self.map.hosted_by(process).find(|it| it.binder.is_none()) else {
                    return;
                };
                let what =
                    format!("timeout publishing content provider {}", late.info.name.short());
                let reason = ExitReason::InitializationFailure;
                cx.env.post(Notice::NotResponding(Anr { process, what, began, reason }));
            }
            ProviderTimer::Request(request) => {
                self.requests.fail(
                    cx,
                    &mut self.map,
                    request,
                    "the provider did not answer in time",
                );
            }
        }
    }
}

fn start_of(provider: ProviderId, info: &ProviderInfo) -> ProviderStart {
    ProviderStart { provider, name: info.name.clone(), authorities: info.authorities.clone() }
}

fn await_publish(env: &mut Env, host: ProcessId) {
    if !env.is_timer_set(ProviderTimer::Publish(host)) {
        env.set_timeout(ProviderTimer::Publish(host), env.config.timeout_provider_publish);
    }
}

fn not_held(caller: Caller, provider: ProviderId) -> Error {
    Error::illegal_argument(format!("pid {} holds no reference to provider {provider}", caller.pid))
}
