//! What an area of components is lent for the length of one call.
//!
//! Activities, services, broadcasts, providers and pending intents are not in it, so none of them
//! can call another. They post a [`Notice`](crate::env::Notice) instead.

use amsd_model::protocol::Caller;
use amsd_model::{Intent, ProcessId, Result};
use serde::{Deserialize, Serialize};

use crate::env::Env;
use crate::packages::{PackageEditor, PackageManager};
use crate::processes::{Instrumentation, ProcessCommands, ProcessList, ProcessStarter, StartCause};
use crate::uri_grants::{GrantOwner, NeededGrants, UriAccess, UriGrantsManager};

/// The layers beneath the components.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Base {
    pub env: Env,
    pub packages: PackageManager,
    pub processes: ProcessList,
    pub uri_grants: UriGrantsManager,
}

impl Base {
    pub fn context(&mut self) -> Context<'_> {
        let Self { env, packages, processes, uri_grants } = self;
        Context { env, packages, processes, uri_grants }
    }

    pub fn view(&self) -> View<'_> {
        let Self { env, packages, processes, uri_grants } = self;
        View { env, packages, processes, uri_grants }
    }

    pub fn process_starter(&mut self) -> ProcessStarter<'_> {
        ProcessStarter::new(&mut self.env, &self.packages, &mut self.processes)
    }

    pub fn process_commands(&mut self, caller: Caller) -> ProcessCommands<'_> {
        let Self { env, packages, processes, .. } = self;
        ProcessCommands { env, packages, processes, caller }
    }

    pub fn instrumentation(&mut self) -> Instrumentation<'_> {
        let Self { env, packages, processes, .. } = self;
        Instrumentation { env, packages, processes }
    }

    pub fn package_editor(&mut self) -> PackageEditor<'_> {
        PackageEditor { packages: &mut self.packages, env: &mut self.env }
    }
}

/// For a call that changes the state. Packages can only be read.
pub(crate) struct Context<'a> {
    pub env: &'a mut Env,
    pub packages: &'a PackageManager,
    pub processes: &'a mut ProcessList,
    pub uri_grants: &'a mut UriGrantsManager,
}

impl Context<'_> {
    /// Lends it on for a shorter time.
    pub fn reborrow(&mut self) -> Context<'_> {
        let Self { env, packages, processes, uri_grants } = self;
        Context { env, packages, processes, uri_grants }
    }

    pub fn view(&self) -> View<'_> {
        let Self { env, packages, processes, uri_grants } = self;
        View { env, packages, processes, uri_grants }
    }

    /// Refuses a caller that lacks `permission`, which it needs in order to do `what`.
    pub fn enforce_permission(&self, caller: Caller, permission: &str, what: &str) -> Result<()> {
        self.packages.permissions().enforce(caller, permission, what)
    }

    /// See [`ProcessStarter::start_process`].
    pub fn start_process(
        &mut self,
        package: &str,
        name: &str,
        cause: StartCause,
    ) -> Result<ProcessId> {
        ProcessStarter::new(self.env, self.packages, self.processes)
            .start_process(package, name, cause)
    }

    /// See [`UriAccess::check_intent_grants`].
    pub fn check_intent_grants(
        &self,
        caller: Caller,
        target: &str,
        intent: &Intent,
    ) -> Result<NeededGrants> {
        self.view().uri_access().check_intent_grants(caller, target, intent)
    }

    /// Makes checked grants, which last as long as `owner`.
    pub fn grant_uris(&mut self, needed: NeededGrants, owner: GrantOwner) {
        self.uri_grants.grant(self.packages, needed, owner);
    }
}

/// For a query, a check or a dump.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub env: &'a Env,
    pub packages: &'a PackageManager,
    pub processes: &'a ProcessList,
    pub uri_grants: &'a UriGrantsManager,
}

impl<'a> View<'a> {
    /// Refuses a caller that lacks `permission`, which it needs in order to do `what`.
    pub fn enforce_permission(&self, caller: Caller, permission: &str, what: &str) -> Result<()> {
        self.packages.permissions().enforce(caller, permission, what)
    }

    pub fn uri_access(&self) -> UriAccess<'a> {
        UriAccess::new(self.env, self.packages, self.uri_grants)
    }
}
