//! A puppet's process, activity or service, which a test can tell to perform actions.

use amsd_app::binder::{from_status, Strong};
use amsd_ipc::call_types::*;
use amsd_ipc::ActivityManagerProxy;
use puppet_protocol::aidl::amsd::puppet::IPuppet::IPuppet;
use puppet_protocol::{decode, encode, Action, Outcome, State, Target};

/// One process of a puppet, from its start to its death.
#[derive(Clone, Debug)]
pub struct PuppetProcess {
    /// Its full name.
    pub name: String,
    /// Its pid.
    pub pid: Pid,
    /// The uid that it runs as.
    pub uid: Uid,
    remote: Strong<dyn IPuppet>,
    relay: ActivityManagerProxy,
}

impl PuppetProcess {
    pub(super) fn new(
        name: &str,
        caller: Caller,
        remote: Strong<dyn IPuppet>,
        relay: ActivityManagerProxy,
    ) -> Self {
        Self { name: name.into(), pid: caller.pid, uid: caller.uid, remote, relay }
    }

    pub(super) fn actor(&self, target: Target) -> Actor {
        Actor { process: self.clone(), target }
    }

    /// Every call of IActivityManager, really made by this process.
    pub fn calls(&self) -> RelayedCalls {
        RelayedCalls(self.relay.clone())
    }

    /// Performs `action` outside any component, even while the main thread hangs.
    pub fn try_run(&self, action: Action) -> Result<Outcome> {
        self.actor(Target::Process).try_run(action)
    }

    /// As [`try_run`](Self::try_run), for an action that has to succeed.
    #[track_caller]
    pub fn run(&self, action: Action) -> Outcome {
        self.actor(Target::Process).run(action)
    }

    /// Its components and references, as the app itself sees them.
    #[track_caller]
    pub fn state(&self) -> State {
        self.remote.state().and_then(|state| decode(&state)).expect("the puppet's state")
    }
}

/// An activity or a service.
#[derive(Clone, Debug)]
pub struct Actor {
    /// Where it lives.
    pub process: PuppetProcess,
    target: Target,
}

impl Actor {
    /// Its token: an [`ActivityId`] or a [`ServiceId`].
    pub fn id<I: Id>(&self) -> I {
        match self.target {
            Target::Activity(ActivityId(id)) | Target::Service(ServiceId(id)) => id.into(),
            Target::Process => 0.into(),
        }
    }

    /// Performs `action` on the main thread. It does not wait for one that hangs or dies.
    pub fn try_run(&self, action: Action) -> Result<Outcome> {
        let outcome = self.process.remote.run(&encode(&(self.target, &action)));
        match outcome.and_then(|outcome| decode(&outcome)).map_err(from_status) {
            Err(error) if action.is_endless() && error.kind == ErrorKind::DeadObject => {
                Ok(Outcome::Done)
            }
            outcome => outcome,
        }
    }

    /// As [`try_run`](Self::try_run), for an action that has to succeed.
    #[track_caller]
    pub fn run(&self, action: Action) -> Outcome {
        match self.try_run(action.clone()) {
            Ok(outcome) => outcome,
            Err(error) => panic!("{action:?} failed in {}: {error}", self.process.name),
        }
    }
}

/// The calls of [`amsd_app::Calls`], each made by a puppet's process with its own uid and pid.
#[derive(Clone, Debug)]
pub struct RelayedCalls(ActivityManagerProxy);

macro_rules! methods {
    ($($(#[$doc:meta])* $kind:ident fn $name:ident($($arg:ident: $type:ty),* $(,)?) -> $result:ty = $aidl:ident;)*) => {$(
        $(#[$doc])*
        pub fn $name(&self, $($arg: $type),*) -> Result<$result> {
            self.0.$name($(&$arg),*)
        }
    )*};
}

#[allow(clippy::too_many_arguments)]
impl RelayedCalls {
    amsd_ipc::activity_manager_calls!(methods);
}
