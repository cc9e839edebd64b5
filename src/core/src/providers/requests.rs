//! What the server asks of a provider for a caller that holds no reference: a type, or a file.
//!
//! The question and the answer are messages, so a provider that hangs holds up only the asker.

use std::collections::{BTreeMap, BTreeSet};

use amsd_model::protocol::{Caller, ProviderMessage};
use amsd_model::{Error, ProcessId, ProviderId, Result, Uid, Uri, WaitId};
use serde::{Deserialize, Serialize};

use super::map::ProviderMap;
use crate::context::Context;
use crate::effect::Effect;
use crate::env::ProviderTimer;
use crate::id_source::IdSource;
use crate::invariant::require;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Request {
    pub provider: ProviderId,
    /// Whose limit it counts against.
    pub uid: Uid,
    pub uri: Uri,
    pub kind: RequestKind,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum RequestKind {
    /// For getProviderMimeType, whose caller gets a message.
    Type(ProcessId, WaitId),
    /// For openContentUri, whose caller the server keeps waiting.
    File,
}

/// The requests that have yet to be answered.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct ProviderRequests {
    pub ids: IdSource<WaitId>,
    pub open: BTreeMap<WaitId, Request>,
}

impl ProviderRequests {
    pub fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    pub fn is_open(&self, id: WaitId) -> bool {
        self.open.contains_key(&id)
    }

    pub fn uids(&self) -> impl Iterator<Item = Uid> + '_ {
        self.open.values().map(|request| request.uid)
    }

    pub fn add(&mut self, cx: &mut Context, map: &mut ProviderMap, request: Request) -> WaitId {
        let id = self.ids.next();
        if let Some(record) = map.get(request.provider) {
            cx.processes.enqueue_oom_adj_update(record.host);
        }
        self.insert(map, id, request);
        let config = &cx.env.config;
        let time_to_start = config.timeout_attach.saturating_add(config.timeout_provider_publish);
        cx.env.set_timeout(ProviderTimer::Request(id), time_to_start);
        self.send(cx, map, id);
        id
    }

    /// Enters a request that has its id already.
    pub fn insert(&mut self, map: &mut ProviderMap, id: WaitId, request: Request) {
        map.waiting.add(request.uid);
        if let Some(record) = map.get_mut(request.provider) {
            record.requests.insert(id);
        }
        self.open.insert(id, request);
    }

    /// Sends the request, if the provider is up.
    pub fn send(&self, cx: &mut Context, map: &ProviderMap, request: WaitId) {
        let Some(&Request { provider, ref uri, kind, .. }) = self.open.get(&request) else {
            return;
        };
        let Some(record) = map.get(provider).filter(|it| it.live_binder(cx.processes).is_some())
        else {
            return;
        };
        let uri = uri.clone();
        let message = match kind {
            RequestKind::Type(..) => ProviderMessage::GetType { request, provider, uri },
            RequestKind::File => ProviderMessage::OpenFile { request, provider, uri },
        };
        cx.env.send(record.host, message);
        cx.env.set_timeout(ProviderTimer::Request(request), cx.env.config.timeout_provider_call);
    }

    /// What the request `id` wants of the caller, unless the answer comes too late.
    pub fn awaited_from(
        &self,
        cx: &Context,
        map: &ProviderMap,
        caller: Caller,
        id: WaitId,
    ) -> Result<Option<RequestKind>> {
        let process = cx.processes.calling_process(caller)?;
        let Some(request) = self.open.get(&id) else { return Ok(None) };
        if map.get(request.provider).is_none_or(|record| record.host != process) {
            return Err(Error::security(format!("request {id} was not put to pid {}", caller.pid)));
        }
        Ok(Some(request.kind))
    }

    pub fn fail(&mut self, cx: &mut Context, map: &mut ProviderMap, id: WaitId, cause: &str) {
        match self.remove(cx, map, id) {
            Some(RequestKind::Type(asker, wait)) => {
                cx.env.send(asker, ProviderMessage::MimeType { wait, mime_type: None })
            }
            Some(RequestKind::File) => cx.env.emit(Effect::OpenFailed(id, cause.to_owned())),
            None => {}
        }
    }

    pub fn remove(
        &mut self,
        cx: &mut Context,
        map: &mut ProviderMap,
        id: WaitId,
    ) -> Option<RequestKind> {
        let request = self.open.remove(&id)?;
        map.waiting.remove(request.uid);
        cx.env.cancel_timer(ProviderTimer::Request(id));
        if let Some(record) = map.get_mut(request.provider) {
            record.requests.remove(&id);
            cx.processes.provider_released(cx.env.now, record.host, cx.processes.system());
        }
        Some(request.kind)
    }

    pub fn check(&self, map: &ProviderMap) -> Result<(), &'static str> {
        let listed: BTreeSet<_> =
            map.all().flat_map(|it| it.requests.iter().map(|id| (*id, it.id))).collect();
        let open = self.open.iter().map(|(id, request)| (*id, request.provider));
        require(listed == open.collect(), "requests to providers are misfiled")
    }
}
