//! [`Core`], which owns the areas and routes each input to one of them.
//!
//! This is the top of the crate, and what Android's ActivityManagerService is to its parts. The
//! files beside this one only forward calls, apart from `dispatch`, which tells every area of what
//! concerns them all.

mod activities;
mod broadcasts;
mod content;
mod dispatch;
mod dump;
mod handover;
mod packages;
mod pending_intents;
mod processes;
mod services;
mod stored;

use std::time::Duration;

use amsd_dump::package::PackagesDump;
use amsd_dump::window::WindowDump;
use amsd_dump::{Dump, DumpOptions, Section};
use amsd_handover::CoreState;
use amsd_model::config::Config;
use amsd_model::protocol::{Caller, ProtocolVersion, Transaction};
use amsd_model::{permission, Error, Result, WaitId};
use amsd_stored::{Format, ReadError};
use serde::{Deserialize, Serialize};

pub use self::stored::StoredContent;
use crate::activities::ActivityTaskManager;
use crate::broadcasts::BroadcastController;
use crate::clocks::ClockOffsets;
use crate::context::Base;
use crate::effect::{Effect, Stored};
use crate::env::Env;
use crate::idle::IdleWaiters;
use crate::oom::{Components, OomAdjuster};
use crate::packages::PackageManager;
use crate::pending_intents::PendingIntentController;
use crate::providers::ContentProviderHelper;
use crate::services::ActiveServices;
use crate::stats::UsageStatsService;
use crate::uri_grants::GrantOwner;

/// The whole state of the activity manager.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Core {
    pub(crate) base: Base,

    pub(crate) activities: ActivityTaskManager,
    pub(crate) services: ActiveServices,
    pub(crate) broadcasts: BroadcastController,
    pub(crate) providers: ContentProviderHelper,
    pub(crate) pending_intents: PendingIntentController,

    pub(crate) oom_adjuster: OomAdjuster,
    usage_stats: UsageStatsService,
    idle_waiters: IdleWaiters,
}

/// Steps.
impl Core {
    /// A system with no package and no process, to be sent [`Event::Boot`](crate::Event::Boot).
    ///
    /// `epoch` is the Unix time at which the monotonic clock read zero.
    pub fn new(config: Config, epoch: Duration) -> Self {
        let packages = PackageManager::new(&config);
        let mut env = Env { config, ..Env::default() };
        env.clocks.set_offsets(Duration::ZERO, ClockOffsets { boot: Duration::ZERO, wall: epoch });
        Self { base: Base { env, packages, ..Base::default() }, ..Self::default() }
    }

    /// Runs `input` at the time `now`. The effects are to be carried out in order.
    pub fn step<T>(
        &mut self,
        now: Duration,
        input: impl FnOnce(&mut Self) -> T,
    ) -> (T, Vec<Effect>) {
        self.base.env.now = self.base.env.now.max(now);
        let result = input(self);
        self.settle();
        (result, self.finish_step())
    }

    /// Takes the list of a step's effects back, which spares the next step from growing its own.
    pub fn reuse(&mut self, effects: Vec<Effect>) {
        self.base.env.output.reuse_effects(effects);
    }

    /// When the core next needs [`Event::Deadline`](crate::Event::Deadline).
    pub fn next_deadline(&self) -> Option<Duration> {
        self.base.env.timers.next_deadline()
    }

    /// Whether an answer is awaited, so that a stall has to be told with
    /// [`Event::Stalled`](crate::Event::Stalled).
    pub fn has_timeouts(&self) -> bool {
        self.base.env.timers.has_timeouts()
    }

    /// The monotonic time of the latest step.
    pub fn last_step_time(&self) -> Duration {
        self.base.env.now
    }

    /// What the core was last told of the clocks.
    pub fn clock_offsets(&self) -> ClockOffsets {
        self.base.env.clocks.offsets()
    }

    /// The work that areas put off so as to do it once, however many changes asked for it.
    fn settle(&mut self) {
        loop {
            self.handle_notices();
            if self.activities.needs_lifecycle_update() {
                self.activities.update_lifecycle(self.base.context());
                self.usage_stats.on_resumed(&self.base.env, self.activities.resumed_package());
            } else if self.base.processes.has_pending_oom_adj_update() {
                // This can ask for kills, after which there is more to settle.
                let Self { base, activities, services, broadcasts, providers, .. } = self;
                let components = Components { activities, services, broadcasts, providers };
                self.oom_adjuster.update_oom_adj(&mut base.env, &mut base.processes, components);
            } else {
                break;
            }
        }
        if !self.idle_waiters.is_empty() && self.is_idle() {
            self.idle_waiters.answer_all(&mut self.base.env);
        }
    }

    /// Turns the messages for each attached process into one transaction.
    fn finish_step(&mut self) -> Vec<Effect> {
        let Base { env, processes, .. } = &mut self.base;
        let mut batches = env.output.take_batches();
        for (process, mut items) in batches.drain(..) {
            let Some(record) = processes.get_mut(process).filter(|it| it.attached) else {
                continue;
            };
            // One message that it cannot read would cost the process the whole transaction.
            if record.protocol < ProtocolVersion::CURRENT {
                items.retain(|message| message.since() <= record.protocol);
            }
            let sequence = record.messages_sent;
            record.messages_sent += items.len() as u64;
            self.oom_adjuster.freezer.unfreeze_temporarily(env, record);
            env.emit(Effect::Deliver(process, Transaction { sequence, items }));
        }
        env.output.reuse_batches(batches);
        std::mem::take(&mut env.output.effects)
    }
}

/// The system as a whole.
impl Core {
    /// The configuration in force.
    pub fn config(&self) -> &Config {
        &self.base.env.config
    }

    /// Changes a timeout or limit until the next boot, and returns its old value.
    pub fn tune(&mut self, caller: Caller, key: String, value: String) -> Result<String> {
        if !caller.is_privileged() {
            return Err(Error::security(format!(
                "Permission Denial: tune from pid={}, uid={} requires root or the shell",
                caller.pid, caller.uid
            )));
        }
        let old = self.base.env.config.tune(&key, &value)?;
        self.base.env.emit(Effect::ConfigChanged);
        // Any oom adj may depend on the key.
        self.base.processes.enqueue_full_oom_adj_update();
        Ok(old)
    }

    /// Sends the caller `ProcessMessage::Idle` once no start, transition, callback or broadcast is
    /// under way.
    pub fn wait_for_idle(&mut self, caller: Caller, wait: WaitId) -> Result<()> {
        self.idle_waiters.add(self.base.view(), caller, wait)
    }

    pub(crate) fn is_idle(&self) -> bool {
        // Every field is named, so that a new area does not compile until it is considered here.
        let Self {
            base,
            activities,
            services,
            broadcasts,
            providers,
            pending_intents: _,
            oom_adjuster: _,
            usage_stats: _,
            idle_waiters: _,
        } = self;
        base.processes.is_idle()
            && activities.is_idle()
            && services.is_idle()
            && broadcasts.is_idle()
            && providers.is_idle()
    }

    /// Checks that the records of all areas agree with each other. It visits every record.
    pub fn check_invariants(&self) -> Result<(), String> {
        // Every field is named, so that a new area does not compile until it is considered here.
        let Self {
            base,
            activities,
            services,
            broadcasts,
            providers,
            pending_intents,
            oom_adjuster,
            usage_stats: _,
            idle_waiters: _,
        } = self;
        let Base { env, packages, processes, uri_grants } = base;
        processes.check()?;
        oom_adjuster.check(
            env,
            processes,
            Components { activities, services, broadcasts, providers },
        )?;
        activities.check(base.view())?;
        crate::services::check(services, base.view(), |activity| activities.host_of(activity))?;
        crate::broadcasts::check(broadcasts, base.view())?;
        pending_intents.check(packages)?;
        providers.check(processes)?;
        let charges = activities
            .charges()
            .chain(crate::services::charges(services))
            .chain(crate::broadcasts::charges(broadcasts))
            .chain(pending_intents.charges());
        env.quotas.check(charges)?;
        uri_grants.check(packages, |owner| match owner {
            GrantOwner::Activity(activity) => activities.exists(activity),
            GrantOwner::ServiceStart(service, _) => services.exists(service),
            GrantOwner::Process(process) => processes.get(process).is_some(),
            GrantOwner::Explicit => true,
        })
    }

    /// One section of `dumpsys activity`. `options` holds the words after the section's name.
    pub fn dump(&self, caller: Caller, section: Section, options: &DumpOptions) -> Result<Dump> {
        self.enforce_permission(caller, permission::DUMP, "dump ActivityManager")?;
        dump::section(self, section, options)
    }

    /// `dumpsys window`.
    pub fn dump_window(&self, caller: Caller) -> Result<WindowDump> {
        self.enforce_permission(caller, permission::DUMP, "dump WindowManager")?;
        Ok(crate::activities::dump::window(&self.activities))
    }

    /// `dumpsys package [PACKAGE]`, for a caller that is known to hold DUMP.
    pub fn dump_packages(&self, options: &DumpOptions) -> Result<PackagesDump> {
        crate::packages::dump(&self.base.packages, options)
    }

    /// The state for a server of another build. Packages and the exit history are not in it, since
    /// the stored files have them.
    pub fn hand_over(&self) -> CoreState {
        handover::save(self)
    }

    /// Takes in what another build has handed over, after the stored files are restored.
    ///
    /// Each oom adj is computed again by this build's rules, which can have effects. The next input
    /// should be [`Event::Takeover`](crate::Event::Takeover). After an error this core is of no use.
    pub fn take_handover(&mut self, state: CoreState) -> Result<Vec<Effect>, String> {
        handover::load(self, state)?;
        let ((), effects) = self.step(self.base.env.now, |_| {});
        self.check_invariants()?;
        Ok(effects)
    }

    /// What the file of `part` should hold, or nothing if there should be no such file.
    pub fn stored(&self, part: &Stored) -> Option<StoredContent> {
        stored::content(self, part)
    }

    /// Takes back the file of `part` before boot, packages first. An error changes nothing.
    pub fn restore(&mut self, part: &Stored, bytes: &[u8]) -> Result<Format, ReadError> {
        stored::restore(self, part, bytes)
    }
}
