//! The calls about content providers, content observers and URI grants.

use std::time::Duration;

use amsd_model::protocol::Caller;
use amsd_model::{BinderHandle, ObserverId, Pid, ProviderId, Result, Uid, Uri, WaitId};

use super::Core;
use crate::uri_grants::GrantOwner;

/// Providers.
impl Core {
    /// Takes a reference to the provider of `authority`. A message that carries `wait` answers.
    pub fn get_content_provider(
        &mut self,
        caller: Caller,
        authority: String,
        stable: bool,
        wait: WaitId,
    ) -> Result<()> {
        self.providers.get_content_provider(
            &mut self.base.context(),
            caller,
            &authority,
            stable,
            wait,
        )
    }

    /// Makes the caller's reference stable or unstable. It fails if the provider has died
    /// meanwhile.
    pub fn ref_content_provider(
        &mut self,
        caller: Caller,
        provider: ProviderId,
        stable: bool,
    ) -> Result<()> {
        self.providers.ref_content_provider(&self.base.context(), caller, provider, stable)
    }

    /// Gives the caller's reference up, if it has one. A call that still waits keeps it.
    pub fn release_content_provider(&mut self, caller: Caller, provider: ProviderId) -> Result<()> {
        self.providers.release_content_provider(&mut self.base.context(), caller, provider)
    }

    /// A client that may end other apps has given up waiting for a provider.
    pub fn app_not_responding_via_provider(
        &mut self,
        caller: Caller,
        provider: ProviderId,
        waited: Duration,
    ) -> Result<()> {
        self.providers.app_not_responding_via_provider(
            &mut self.base.context(),
            caller,
            provider,
            waited,
        )
    }

    /// Takes the Binder object of a provider that the caller was told to create.
    pub fn publish_content_provider(
        &mut self,
        caller: Caller,
        provider: ProviderId,
        binder: BinderHandle,
    ) -> Result<()> {
        self.providers.publish_content_provider(&mut self.base.context(), caller, provider, binder)
    }

    /// Asks for the type of a content URI. As on Android, that needs no permission on the provider.
    pub fn get_provider_mime_type(&mut self, caller: Caller, uri: Uri, wait: WaitId) -> Result<()> {
        self.providers.get_provider_mime_type(&mut self.base.context(), caller, uri, wait)
    }

    /// A provider answers with a type.
    pub fn report_provider_type(
        &mut self,
        caller: Caller,
        request: WaitId,
        mime_type: Option<String>,
    ) -> Result<()> {
        self.providers.report_provider_type(&mut self.base.context(), caller, request, mime_type)
    }

    /// Has the provider of `uri` open it for the caller to read.
    ///
    /// The request ends in [`finish_open_file`](Self::finish_open_file) or
    /// [`Effect::OpenFailed`](crate::Effect::OpenFailed).
    pub fn begin_open_file(&mut self, caller: Caller, uri: Uri) -> Result<WaitId> {
        self.providers.begin_open_file(&mut self.base.context(), caller, uri)
    }

    /// A provider answers with a file, or with why there is none.
    pub fn finish_open_file(&mut self, caller: Caller, request: WaitId) -> Result<()> {
        self.providers.finish_open_file(&mut self.base.context(), caller, request)
    }

    /// Whether `request` still waits for its answer.
    pub fn is_request_open(&self, request: WaitId) -> bool {
        self.providers.is_request_open(request)
    }
}

/// Content observers.
impl Core {
    /// Has `observer` told of changes at `uri`. The provider need not be running.
    pub fn register_content_observer(
        &mut self,
        caller: Caller,
        observer: ObserverId,
        uri: Uri,
        descendants: bool,
    ) -> Result<()> {
        self.providers.observers.register(&self.base.context(), caller, observer, &uri, descendants)
    }

    /// Ends all that `observer` watches.
    pub fn unregister_content_observer(
        &mut self,
        caller: Caller,
        observer: ObserverId,
    ) -> Result<()> {
        self.providers.observers.unregister(&self.base.context(), caller, observer)
    }

    /// Tells each observer that `uri` concerns, once.
    ///
    /// It needs the right to write, or any reader could keep every observer awake and busy.
    pub fn notify_change(
        &mut self,
        caller: Caller,
        uri: Uri,
        except: Option<ObserverId>,
        flags: u32,
    ) -> Result<()> {
        self.providers.observers.notify_change(
            &mut self.base.context(),
            caller,
            &uri,
            except,
            flags,
        )
    }
}

/// Access to URIs.
impl Core {
    /// For a provider, about its own URI: refuses unless `pid` and `uid` may use it as `mode` says.
    pub fn enforce_provider_access(
        &self,
        caller: Caller,
        uri: Uri,
        pid: Pid,
        uid: Uid,
        mode: u32,
    ) -> Result<()> {
        let client = self.base.processes.caller_named(pid, uid);
        self.base.view().uri_access().enforce_for_provider(caller, client, &uri, mode)
    }

    /// Lets `package` use `uri` until that is revoked, or either package is stopped.
    pub fn grant_uri_permission(
        &mut self,
        caller: Caller,
        package: String,
        uri: Uri,
        mode: u32,
    ) -> Result<()> {
        let needed =
            self.base.view().uri_access().check_explicit_grant(caller, &package, &uri, mode)?;
        self.base.context().grant_uris(needed, GrantOwner::Explicit);
        Ok(())
    }

    /// Takes back grants of `uri` and of all under it.
    ///
    /// A caller that may use the URI by permission takes anybody's. Any other takes only those that
    /// it has made or been given.
    pub fn revoke_uri_permission(
        &mut self,
        caller: Caller,
        package: Option<String>,
        uri: Uri,
        mode: u32,
    ) -> Result<()> {
        let revocation =
            self.base.view().uri_access().check_revoke(caller, package.as_deref(), &uri, mode)?;
        self.base.uri_grants.revoke(revocation);
        Ok(())
    }

    /// Whether `uid` is root or has been granted `uri`. An isolated process is told no.
    pub fn check_uri_permission(
        &self,
        caller: Caller,
        uri: Uri,
        uid: Uid,
        mode: u32,
    ) -> Result<bool> {
        self.base.view().uri_access().check_uri_permission(caller, &uri, uid, mode)
    }
}
