//! What the server asks of a provider for a caller that holds no reference: a type, or a file.
//!
//! The question and the answer are messages, so a provider that hangs holds up only the asker.

use std::sync::Arc;

use amsd_model::intent::flags::GRANT_READ_URI_PERMISSION;
use amsd_model::protocol::{Caller, ProviderMessage};
use amsd_model::{Error, ProcessId, ProviderId, ProviderInfo, Result, Uid, Uri, WaitId};
use serde::{Deserialize, Serialize};

use super::ProviderTimer;
use crate::{Core, Effect};

/// A MIME type's two names have at most 127 characters each.
const MIME_TYPE_BYTES: usize = 255;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Request {
    pub provider: ProviderId,
    pub uid: Uid,
    uri: Uri,
    wants: Wants,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Wants {
    Type(ProcessId, WaitId),
    /// For openContentUri, whose caller the server keeps waiting.
    File,
}

impl Core {
    /// Asks for the type of a content URI. As on Android, that needs no permission on the provider.
    pub fn get_provider_mime_type(&mut self, caller: Caller, uri: Uri, wait: WaitId) -> Result<()> {
        let asker = self.calling_process(caller)?;
        self.enforce_not_isolated(caller, "getProviderMimeType()")?;
        match self.provider_by_authority(self.checked_authority(&uri)?).cloned() {
            Some(info) => drop(self.ask(caller, &info, uri, Wants::Type(asker, wait))?),
            None => self.send(asker, ProviderMessage::MimeType { wait, mime_type: None }),
        }
        Ok(())
    }

    /// Has the provider of `uri` open it for the caller to read.
    ///
    /// The request ends in [`finish_open_file`](Self::finish_open_file) or [`Effect::OpenFailed`].
    pub fn begin_open_file(&mut self, caller: Caller, uri: Uri) -> Result<WaitId> {
        self.enforce_not_isolated(caller, "openContentUri()")?;
        let info = self.known_provider(self.checked_authority(&uri)?)?.clone();
        self.enforce_uri_access(caller, &info, &uri, GRANT_READ_URI_PERMISSION)?;
        self.ask(caller, &info, uri, Wants::File)
    }

    fn ask(
        &mut self,
        caller: Caller,
        info: &Arc<ProviderInfo>,
        uri: Uri,
        wants: Wants,
    ) -> Result<WaitId> {
        self.admit_wait(caller.uid)?;
        let provider = self.start_provider(info)?;
        let providers = &mut self.providers;
        let request = providers.request_ids.next();
        providers.requests.insert(request, Request { provider, uid: caller.uid, uri, wants });
        providers.waiting.add(caller.uid);
        if let Some(record) = providers.records.get_mut(&provider) {
            record.requests.insert(request);
            let host = record.host;
            self.rank_changed(host);
        }
        let start = self.config.timeout_attach.saturating_add(self.config.timeout_provider_publish);
        self.set_timeout(ProviderTimer::Request(request), start);
        self.send_request(request);
        Ok(request)
    }

    /// Puts the question, if the provider is up.
    pub(super) fn send_request(&mut self, request: WaitId) {
        let Some(Request { provider, uri, wants, .. }) =
            self.providers.requests.get(&request).cloned()
        else {
            return;
        };
        let Some(record) = self.live_binder(provider).and(self.providers.records.get(&provider))
        else {
            return;
        };
        self.send(
            record.host,
            match wants {
                Wants::Type(..) => ProviderMessage::GetType { request, provider, uri },
                Wants::File => ProviderMessage::OpenFile { request, provider, uri },
            },
        );
        self.set_timeout(ProviderTimer::Request(request), self.config.timeout_provider_call);
    }

    /// A provider answers with a type.
    pub fn report_provider_type(
        &mut self,
        caller: Caller,
        request: WaitId,
        mime_type: Option<String>,
    ) -> Result<()> {
        match self.awaited_from(caller, request)? {
            Some(Wants::Type(asker, wait)) => {
                self.end_request(request);
                let mime_type = mime_type.filter(|it| it.len() <= MIME_TYPE_BYTES);
                self.send(asker, ProviderMessage::MimeType { wait, mime_type });
                Ok(())
            }
            Some(Wants::File) => {
                Err(Error::illegal_argument(format!("request {request} is for a file")))
            }
            None => Ok(()),
        }
    }

    /// A provider answers with a file, or with why there is none.
    pub fn finish_open_file(&mut self, caller: Caller, request: WaitId) -> Result<()> {
        match self.awaited_from(caller, request)? {
            Some(Wants::Type(..)) => {
                Err(Error::illegal_argument(format!("request {request} is for a type")))
            }
            _ => {
                self.end_request(request);
                Ok(())
            }
        }
    }

    /// Whether `request` still waits for its answer.
    pub fn is_request_open(&self, request: WaitId) -> bool {
        self.providers.requests.contains_key(&request)
    }

    /// What `request` wants of the caller, unless the answer comes too late.
    fn awaited_from(&self, caller: Caller, request: WaitId) -> Result<Option<Wants>> {
        let process = self.calling_process(caller)?;
        let Some(asked) = self.providers.requests.get(&request) else { return Ok(None) };
        match self.providers.records.get(&asked.provider) {
            Some(record) if record.host == process => Ok(Some(asked.wants)),
            _ => {
                Err(Error::security(format!("request {request} was not put to pid {}", caller.pid)))
            }
        }
    }

    pub(super) fn fail_request(&mut self, request: WaitId, cause: &str) {
        match self.end_request(request) {
            Some(Wants::Type(asker, wait)) => {
                self.send(asker, ProviderMessage::MimeType { wait, mime_type: None })
            }
            Some(Wants::File) => self.emit(Effect::OpenFailed(request, cause.to_owned())),
            None => {}
        }
    }

    fn end_request(&mut self, request: WaitId) -> Option<Wants> {
        let Request { provider, uid, wants, .. } = self.providers.requests.remove(&request)?;
        self.providers.waiting.remove(uid);
        self.cancel_timer(ProviderTimer::Request(request));
        if let Some(record) = self.providers.records.get_mut(&provider) {
            record.requests.remove(&request);
            let host = record.host;
            self.provider_released(host, self.system_process());
        }
        Some(wants)
    }
}
