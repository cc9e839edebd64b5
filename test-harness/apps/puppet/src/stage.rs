//! What a puppet's process keeps, and its line to the test.

use std::collections::BTreeMap;
use std::sync::{mpsc, Arc, Mutex, MutexGuard, OnceLock};

use amsd_app::binder::{cast, new_binder, to_status, Binder, BinderResult, Interface, Strong};
use amsd_app::{ActivityContext, Context, ServiceContext};
use amsd_ipc::call_types::*;
use amsd_ipc::{backend, ActivityManagerProxy, ActivityManagerService, Dump};
use puppet_protocol::aidl::amsd::puppet::IPuppet::{BnPuppet, IPuppet};
use puppet_protocol::aidl::amsd::puppet::IPuppeteer::IPuppeteer;
use puppet_protocol::{
    decode, encode, service_name, Action, Event, Holding, Outcome, State, Target,
};

use crate::perform::Scene;

pub(crate) struct LiveActivity {
    pub cx: ActivityContext,
    pub stage: &'static str,
    pub to_save: Bundle,
}

pub(crate) struct Stage {
    pub activities: BTreeMap<ActivityId, LiveActivity>,
    pub services: BTreeMap<ServiceId, ServiceContext>,
    /// The box is what ends when the name is dropped.
    pub held: BTreeMap<String, (Holding, Box<dyn Send>)>,
    pub connected: BTreeMap<String, Binder>,
}

/// Never held across a call.
pub(crate) fn stage() -> MutexGuard<'static, Stage> {
    static STAGE: Mutex<Stage> = Mutex::new(Stage {
        activities: BTreeMap::new(),
        services: BTreeMap::new(),
        held: BTreeMap::new(),
        connected: BTreeMap::new(),
    });
    STAGE.lock().unwrap()
}

pub(crate) fn last_part(component: &ComponentName) -> &str {
    component.class.rsplit('.').next().unwrap_or_default()
}

pub(crate) fn own_object(cx: Context) -> Strong<dyn IPuppet> {
    new_binder!(BnPuppet, Strings(cx))
}

/// Tells the test of `event`, and returns its script for it. With no test, a puppet does nothing.
pub(crate) fn record(cx: Context, event: &Event, target: Target) -> Vec<Action> {
    static TEST: OnceLock<Option<Strong<dyn IPuppeteer>>> = OnceLock::new();
    let test = TEST.get_or_init(|| {
        let binder = backend::check_service(&service_name(cx.package_name())).ok()??;
        let test = cast::<dyn IPuppeteer>(binder).ok()?;
        // A puppet that hangs in its first callback must still hear the test.
        backend::start_thread_pool();
        let relay = ActivityManagerProxy::serve(Arc::new(Relay(cx.activity_manager().calls())));
        test.attach(cx.process_name(), &own_object(cx), &relay.as_binder()).ok()?;
        Some(test)
    });
    let script =
        test.as_ref().and_then(|test| decode(&test.record(&encode(&(event, target))).ok()?).ok());
    script.unwrap_or_default()
}

/// What the test pulls.
struct Strings(Context);

impl Interface for Strings {}

impl IPuppet for Strings {
    fn run(&self, order: &[u8]) -> BinderResult<Vec<u8>> {
        let (cx, (target, action)): (_, (Target, Action)) = (self.0, decode(order)?);
        let endless = action.is_endless();
        let perform = move || Scene::of(cx, target)?.perform(action);
        let outcome = if endless {
            cx.post(move || drop(perform()));
            Ok(Outcome::Done)
        } else if matches!(target, Target::Process) {
            perform()
        } else {
            let (done, outcome) = mpsc::channel();
            cx.post(move || drop(done.send(perform())));
            outcome.recv().unwrap()
        };
        outcome.map(|outcome| encode(&outcome)).map_err(to_status)
    }

    fn state(&self) -> BinderResult<Vec<u8>> {
        let stage = stage();
        let activity = |it: &LiveActivity| (last_part(it.cx.component()).into(), it.stage.into());
        let holding = |name, holding| match holding {
            Holding::Connection { .. } => {
                Holding::Connection { connected: stage.connected.contains_key(name) }
            }
            other => other,
        };
        Ok(encode(&State {
            pid: std::process::id() as Pid,
            activities: stage.activities.iter().map(|(id, it)| (*id, activity(it))).collect(),
            services: stage
                .services
                .iter()
                .map(|(id, cx)| (*id, last_part(cx.component()).into()))
                .collect(),
            held: stage.held.iter().map(|(name, it)| (name.clone(), holding(name, it.0))).collect(),
        }))
    }
}

/// Makes each call that it gets again, to the real server and as this process.
struct Relay(amsd_app::Calls);

macro_rules! relay {
    ($($(#[$doc:meta])* $kind:ident fn $name:ident($($arg:ident: $type:ty),* $(,)?) -> $result:ty = $aidl:ident;)*) => {$(
        fn $name(&self, _: Caller, $($arg: $type),*) -> Result<$result> {
            self.0.$name($($arg),*)
        }
    )*};
}

impl Dump for Relay {}

impl ActivityManagerService for Relay {
    amsd_ipc::activity_manager_calls!(relay);
}
