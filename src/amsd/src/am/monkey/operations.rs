//! What the monkey does.

use std::collections::BTreeMap;
use std::time::Duration;

use amsd_app::{ActivityManager, Pending, ProviderClient, Registration};
use amsd_model::content::{ContentValues, Query};
use amsd_model::intent::flags;
use amsd_model::protocol::*;
use amsd_model::rng::SeededRng;
use amsd_model::{
    ActivityId, Configuration, ErrorKind, Intent, IntentFilter, Orientation, Result, Uri,
};
use amsd_sys::PidFd;
use nix::sys::signal::Signal;

use super::apps::{is_ours, App, Apps, ACTION, ACTIVITIES, RECEIVERS_AND_PROVIDERS, SERVICES};
use crate::verbs::{out, Failure, Outcome};

/// The description of the crashes that the monkey asks for.
pub const CRASH_MESSAGE: &str = "crashed by the monkey";
/// Longer than any timeout after which the server gives up on a tracer.
const SETTLE_TIMEOUT: Duration = Duration::from_secs(240);
/// Operations overlap, but a bound on how many keeps the apps within their timeouts.
const OVERLAP: usize = 8;
/// How many registrations, and how many providers, the monkey keeps at once.
const MAX_KEPT: usize = 8;

type Operation = fn(&mut Monkey, &mut SeededRng) -> Result<()>;

/// Each with its weight.
const OPERATIONS: [(&str, usize, Operation); 17] = [
    ("start activity", 22, |it, rng| it.start_activity(rng)),
    ("press key", 10, |it, rng| it.press_key(rng)),
    ("change task", 7, |it, rng| it.change_task(rng)),
    ("change configuration", 1, |it, rng| it.change_configuration(rng)),
    ("start service", 6, |it, rng| it.start_service(rng)),
    ("stop service", 6, |it, rng| it.manager.calls().stop_service(it.service(rng), None).map(drop)),
    ("bind service", 6, |it, rng| it.bind_service(rng)),
    ("broadcast", 10, |it, rng| it.broadcast(rng)),
    ("register", 3, |it, rng| it.register(rng)),
    ("use provider", 10, |it, rng| it.use_provider(rng)),
    ("let go", 8, |it, rng| it.release(rng)),
    ("kill -9", 4, |it, rng| it.kill(rng)),
    ("crash", 1, |it, rng| it.manager.crash_application(it.package(rng), CRASH_MESSAGE.into())),
    ("force-stop", 2, |it, rng| it.manager.force_stop_package(it.package(rng))),
    ("kill background", 2, |it, rng| it.manager.kill_background_processes(it.package(rng))),
    ("trim memory", 1, |it, rng| it.manager.send_trim_memory(it.package(rng), trim::RUNNING_LOW)),
    ("reinstall", 1, |it, rng| it.apps.replace(it.app(rng))),
];

const START_FLAGS: [u32; 12] = [
    flags::ACTIVITY_NEW_TASK,
    flags::ACTIVITY_SINGLE_TOP,
    flags::ACTIVITY_CLEAR_TOP,
    flags::ACTIVITY_CLEAR_TASK,
    flags::ACTIVITY_MULTIPLE_TASK,
    flags::ACTIVITY_NEW_DOCUMENT,
    flags::ACTIVITY_REORDER_TO_FRONT,
    flags::ACTIVITY_RESET_TASK_IF_NEEDED,
    flags::ACTIVITY_NO_HISTORY,
    flags::ACTIVITY_FORWARD_RESULT,
    flags::ACTIVITY_TASK_ON_HOME,
    flags::ACTIVITY_PREVIOUS_IS_TOP,
];
const BIND_FLAGS: [u64; 4] = [
    bind_flags::IMPORTANT,
    bind_flags::NOT_FOREGROUND,
    bind_flags::WAIVE_PRIORITY,
    bind_flags::ABOVE_CLIENT,
];

#[derive(Default)]
pub struct OperationCounts {
    pub tried: u64,
    /// Mostly because the operation came just after a kill.
    pub refused: u64,
}

pub struct Monkey<'a> {
    manager: ActivityManager,
    apps: &'a Apps,
    rng: SeededRng,
    configuration_before: Configuration,
    counts: BTreeMap<&'static str, OperationCounts>,
    last_started: Option<ActivityId>,
    /// Connections, receivers and observers.
    registrations: Vec<Registration>,
    providers: Vec<ProviderClient>,
    ordered: Vec<Pending<BroadcastResult>>,
}

impl<'a> Monkey<'a> {
    pub fn new(manager: ActivityManager, apps: &'a Apps, rng: SeededRng) -> Result<Self> {
        Ok(Self {
            manager,
            apps,
            rng,
            configuration_before: manager.get_configuration()?,
            counts: BTreeMap::new(),
            last_started: None,
            registrations: Vec::new(),
            providers: Vec::new(),
            ordered: Vec::new(),
        })
    }

    pub fn performed(&self) -> u64 {
        self.counts.values().map(|count| count.tried).sum()
    }

    pub fn counts(&self) -> &BTreeMap<&'static str, OperationCounts> {
        &self.counts
    }

    pub fn step(&mut self, verbose: bool) -> Outcome {
        let weighted = || OPERATIONS.iter().flat_map(|it| std::iter::repeat_n(it, it.1));
        let chosen = weighted().nth(self.rng.below(weighted().count()));
        let (name, _, operation) = chosen.unwrap_or(&OPERATIONS[0]);
        // How many numbers an operation draws depends on timing, so it gets its own generator.
        let mut rng = SeededRng(self.rng.below(usize::MAX) as u64);
        if verbose {
            out!("#{} {name}", self.performed() + 1)?;
        }
        let result = operation(self, &mut rng);
        let count = self.counts.entry(*name).or_default();
        count.tried += 1;
        if let Err(error) = result {
            use ErrorKind::{DeadObject, IllegalArgument, IllegalState};
            if !matches!(error.kind, DeadObject | IllegalArgument | IllegalState) {
                return Err(Failure::error(format_args!("{name}: {error}")));
            }
            count.refused += 1;
            if verbose {
                out!("  refused: {error}")?;
            }
        }
        if self.rng.one_in(OVERLAP) {
            self.settle()?;
        }
        Ok(())
    }

    /// Waits until all is idle, by which time each ordered broadcast has finished exactly once.
    pub fn settle(&mut self) -> Outcome {
        let idle = self.manager.request(|wait| self.manager.calls().wait_for_idle(wait))?;
        idle.wait_timeout(SETTLE_TIMEOUT)?
            .ok_or_else(|| Failure::error("the system does not settle"))?;
        for pending in self.ordered.drain(..) {
            let lost = || Failure::error("an ordered broadcast never finished");
            pending.wait_timeout(SETTLE_TIMEOUT)?.ok_or_else(lost)?;
            if pending.wait_timeout(Duration::ZERO)?.is_some() {
                return Err(Failure::error("an ordered broadcast finished twice"));
            }
        }
        Ok(())
    }

    /// Undoes all that the monkey has done.
    pub fn reset(&mut self) -> Outcome {
        self.settle()?;
        self.registrations.clear();
        self.providers.clear();
        self.manager.remove_sticky_broadcast(Intent::new(ACTION))?;
        self.manager.set_sleeping(false)?;
        self.manager.update_configuration(self.configuration_before.clone())?;
        self.manager.inject_key(keys::HOME)?;
        for task in self.own_tasks()? {
            self.manager.remove_task(task.id)?;
        }
        for app in &self.apps.list {
            self.manager.force_stop_package(app.package.clone())?;
        }
        self.settle()
    }

    fn app(&self, rng: &mut SeededRng) -> &'a App {
        &self.apps.list[rng.below(self.apps.list.len())]
    }

    fn package(&self, rng: &mut SeededRng) -> String {
        self.app(rng).package.clone()
    }

    fn service(&self, rng: &mut SeededRng) -> Intent {
        Intent::explicit(self.app(rng).component("Service", rng.below(SERVICES)))
    }

    fn provider(&self, rng: &mut SeededRng) -> Uri {
        self.app(rng).provider(rng.below(RECEIVERS_AND_PROVIDERS))
    }

    fn own_tasks(&self) -> Result<Vec<TaskInfo>> {
        let mut tasks = self.manager.get_recent_tasks(crate::am::ALL, true)?;
        tasks.retain(|task| {
            task.base_intent.component.as_ref().is_some_and(|it| is_ours(&it.package))
        });
        Ok(tasks)
    }

    fn start_activity(&mut self, rng: &mut SeededRng) -> Result<()> {
        let component = self.app(rng).component("Activity", rng.below(ACTIVITIES));
        let mut intent = Intent::explicit(component);
        intent.flags = START_FLAGS.into_iter().filter(|_| rng.one_in(8)).sum();
        if rng.one_in(8) {
            intent =
                intent.with_data(self.provider(rng)).with_flags(flags::GRANT_READ_URI_PERMISSION);
        }
        let mut source = self.last_started.take();
        if source.is_some() && rng.one_in(3) {
            source = None;
        }
        let wants_result = rng.one_in(3);
        let request_code = if wants_result && source.is_some() { Some(1) } else { None };
        let request = StartRequest { source, request_code, ..StartRequest::new(intent) };
        let result = self.manager.start_activity(request)?;
        if result.code == StartCode::Success {
            self.last_started = result.activity;
        }
        Ok(())
    }

    fn press_key(&self, rng: &mut SeededRng) -> Result<()> {
        use keys::*;
        const KEYS: [i32; 10] =
            [BACK, BACK, BACK, BACK, HOME, APP_SWITCH, SLEEP, WAKEUP, WAKEUP, WAKEUP];
        self.manager.inject_key(KEYS[rng.below(KEYS.len())])
    }

    fn change_task(&self, rng: &mut SeededRng) -> Result<()> {
        let (manager, choice) = (self.manager.calls(), rng.below(6));
        let Some(task) = rng.pick(&self.own_tasks()?) else { return Ok(()) };
        match choice {
            0 => manager.start_activity_from_recents(task.id, None).map(drop),
            1 => manager.move_task_to_front(task.id, rng.one_in(2)),
            2 => manager.move_task_to_back(task.id),
            3 => manager.remove_sub_task(task.id, rng.below(3) as u32).map(drop),
            _ => manager.remove_task(task.id).map(drop),
        }
    }

    fn change_configuration(&self, rng: &mut SeededRng) -> Result<()> {
        let orientation = [Orientation::Portrait, Orientation::Landscape][rng.below(2)];
        let turned = self.configuration_before.rotated(orientation);
        self.manager.update_configuration(Configuration { night_mode: rng.one_in(4), ..turned })
    }

    fn start_service(&self, rng: &mut SeededRng) -> Result<()> {
        let intent = self.service(rng);
        // An isolated process holds no permission, so it cannot enter the foreground.
        let isolated = intent.component.as_ref().is_some_and(|name| name.class.ends_with('2'));
        self.manager.calls().start_service(intent, None, rng.one_in(4) && !isolated).map(drop)
    }

    fn bind_service(&mut self, rng: &mut SeededRng) -> Result<()> {
        let intent = self.service(rng);
        let create = if rng.one_in(4) { 0 } else { bind_flags::AUTO_CREATE };
        let flags = create + BIND_FLAGS.into_iter().filter(|_| rng.one_in(4)).sum::<u64>();
        hold(&mut self.registrations, self.manager.bind_service(intent, flags, drop)?);
        Ok(())
    }

    fn broadcast(&mut self, rng: &mut SeededRng) -> Result<()> {
        let reach = flags::RECEIVER_INCLUDE_BACKGROUND | flags::INCLUDE_STOPPED_PACKAGES;
        let options = [flags::RECEIVER_FOREGROUND, flags::RECEIVER_REPLACE_PENDING];
        let options = options.into_iter().filter(|_| rng.one_in(3)).sum();
        let intent = Intent::new(ACTION).with_flags(options);
        let (intent, sticky) = match rng.below(8) {
            0 => (intent, true),
            1 => (intent.with_flags(reach), false),
            2..5 => (intent.with_package(self.package(rng)), false),
            _ => {
                let receiver =
                    self.app(rng).component("Receiver", rng.below(RECEIVERS_AND_PROVIDERS));
                (intent.with_component(receiver).with_flags(reach), false)
            }
        };
        let request = BroadcastRequest { sticky, ..intent.into() };
        if rng.one_in(2) {
            return self.manager.send_broadcast(request);
        }
        self.ordered.push(self.manager.send_ordered_broadcast(request)?);
        Ok(())
    }

    fn register(&mut self, rng: &mut SeededRng) -> Result<()> {
        let registration = if rng.one_in(2) {
            let filter = IntentFilter::new(ACTION);
            self.manager.register_receiver(filter, None, receiver_flags::EXPORTED, drop)?
        } else {
            self.manager.content_resolver().register_observer(
                &self.provider(rng),
                true,
                |_, _| {},
            )?
        };
        hold(&mut self.registrations, registration);
        Ok(())
    }

    fn use_provider(&mut self, rng: &mut SeededRng) -> Result<()> {
        let (resolver, uri) = (self.manager.content_resolver(), self.provider(rng));
        match rng.below(6) {
            0 => resolver.insert(&uri, &ContentValues::new().with("n", 1i64)).map(drop),
            1 => resolver.get_type(&uri).map(drop),
            2 => resolver.notify_change(&uri, 0),
            // With a stable reference, the provider's next death would kill the monkey too.
            3 => {
                let client = resolver.acquire_unstable(uri.authority().unwrap_or_default())?;
                hold(&mut self.providers, client);
                Ok(())
            }
            _ => resolver.query(&uri, &Query::all()).map(drop),
        }
    }

    fn release(&mut self, rng: &mut SeededRng) -> Result<()> {
        fn drop_one<T>(held: &mut Vec<T>, rng: &mut SeededRng) {
            if !held.is_empty() {
                held.remove(rng.below(held.len()));
            }
        }
        if rng.one_in(4) {
            drop_one(&mut self.providers, rng);
        } else {
            drop_one(&mut self.registrations, rng);
        }
        Ok(())
    }

    fn kill(&self, rng: &mut SeededRng) -> Result<()> {
        let mut processes = self.manager.get_running_app_processes()?;
        processes.retain(|process| is_ours(&process.name) && process.pid > 0);
        let Some(victim) = rng.pick(&processes) else { return Ok(()) };
        match PidFd::open(victim.pid).and_then(|process| process.signal(Signal::SIGKILL)) {
            Ok(()) => Ok(()),
            // Only root may signal an app.
            Err(_) => self.manager.crash_application(victim.pid.to_string(), CRASH_MESSAGE.into()),
        }
    }
}

fn hold<T>(held: &mut Vec<T>, item: T) {
    if held.len() == MAX_KEPT {
        held.remove(0);
    }
    held.push(item);
}
