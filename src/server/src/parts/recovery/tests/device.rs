//! A journalled core, with a fake zygote and fake apps that answer its effects.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use amsd_core::{Core, Effect, Event, ExitStatus, Spawn};
use amsd_ipc::call_types::*;
use amsd_model::config::Config;
use tempfile::TempDir;

use crate::parts::delivery::Outbox;
use crate::parts::recovery::{Input, Journal, JournalledCore, Output, Recovered};

const SERVER: Caller = Caller { pid: 1, ..Caller::SYSTEM };

/// A process, and what it has been told of.
pub struct App {
    pub caller: Caller,
    pub activities: Vec<ActivityId>,
    pub providers: Vec<ProviderId>,
    /// Whether it leaves its messages unread.
    pub hung: bool,
    attached: bool,
    inbox: VecDeque<Message>,
}

pub struct Device {
    pub apps: BTreeMap<ProcessId, App>,
    pub pending_intents: Vec<PendingIntentToken>,
    pub ready: bool,
    pub anrs: usize,
    /// The names of the inputs in the journal that the core did not refuse.
    pub accepted_since_snapshot: BTreeSet<&'static str>,
    journalled: JournalledCore,
    /// What each process was sent since the snapshot. A new server must have it to send again.
    outboxes: BTreeMap<ProcessId, Outbox>,
    spawns: VecDeque<Spawn>,
    now: Duration,
    dir: TempDir,
}

impl Device {
    /// A system whose own process has yet to attach.
    pub fn boot() -> Self {
        let dir = tempfile::tempdir().unwrap();
        let core = Core::new(Config::default(), Duration::from_secs(1_800_000_000));
        let mut device = Self {
            apps: BTreeMap::new(),
            pending_intents: Vec::new(),
            ready: false,
            anrs: 0,
            accepted_since_snapshot: BTreeSet::new(),
            journalled: JournalledCore::new(core, Journal::new(&dir.path().join("state"))),
            outboxes: BTreeMap::new(),
            spawns: VecDeque::new(),
            now: Duration::ZERO,
            dir,
        };
        device.apply(Input::handle(Event::Boot(SERVER.pid)));
        device.apps.insert(device.core().system_process(), App::new(SERVER));
        device
    }

    pub fn core(&self) -> &Core {
        self.journalled.core()
    }

    pub fn apply(&mut self, input: Input) {
        let name = match input {
            Input::handle(Event::Exited(..)) => "Exited",
            Input::handle(Event::Deadline) => "Deadline",
            _ => input.name(),
        };
        self.now += Duration::from_millis(1);
        let (output, effects) = self.journalled.step(self.now, input);
        // Each output has a type of its own, and only their text shows an error in one way.
        if !format!("{output:?}").starts_with(&format!("{name}(Err(")) {
            self.accepted_since_snapshot.insert(name);
        }
        if let Output::get_pending_intent(Ok(Some(token))) = output {
            self.pending_intents.push(token);
        }
        for effect in effects {
            self.carry_out(effect);
        }
        if self.journalled.journal().wants_snapshot() {
            self.snapshot();
        }
    }

    fn carry_out(&mut self, effect: Effect) {
        match effect {
            // A server that takes over asks again, and the zygote starts the process only once.
            Effect::Spawn(spawn) if !self.spawns.contains(&spawn) => self.spawns.push_back(spawn),
            Effect::Deliver(process, transaction) => {
                if let Some(app) = self.apps.get_mut(&process) {
                    app.inbox.extend(transaction.items.iter().cloned());
                }
                self.outboxes.entry(process).or_default().push(transaction);
            }
            Effect::Forget(process) => {
                self.spawns.retain(|spawn| spawn.process != process);
                self.apps.remove(&process);
                self.outboxes.remove(&process);
            }
            Effect::ReportAnr { .. } => self.anrs += 1,
            Effect::Ready => self.ready = true,
            _ => {}
        }
    }

    pub fn snapshot(&mut self) {
        // As in the server, only what is still waiting for its process goes into a snapshot.
        self.outboxes.retain(|process, _| self.apps.get(process).is_some_and(|app| app.hung));
        self.journalled.snapshot(self.ready, &self.outboxes);
        self.accepted_since_snapshot.clear();
    }

    /// What a new server would find, if this one died now.
    pub fn recover(&self) -> (Journal, Recovered) {
        Journal::open(&self.dir.path().join("state")).unwrap()
    }

    pub fn equals(&self, recovered: &Recovered) -> bool {
        let live = bincode::serialize(&(self.core(), self.ready, &self.outboxes));
        let other = bincode::serialize(&(&recovered.core, recovered.ready, &recovered.outboxes));
        live.unwrap() == other.unwrap()
    }

    /// Goes on as a new server, which appends to the old one's journal.
    pub fn take_over(&mut self, journal: Journal, recovered: Recovered) {
        self.apps.remove(&self.core().system_process());
        self.journalled = JournalledCore::new(recovered.core, journal);
        self.apply(Input::handle(Event::Takeover(SERVER.pid)));
        for caller in self.attached_callers() {
            self.apply(Input::reattach(caller));
        }
        self.apps.insert(self.core().system_process(), App::new(SERVER));
    }

    pub fn attached_callers(&self) -> Vec<Caller> {
        self.apps.values().filter(|app| app.attached).map(|app| app.caller).collect()
    }

    /// Lets the zygote fork the next process that was asked for.
    pub fn fork(&mut self) {
        let Some(Spawn { process, uid, .. }) = self.spawns.pop_front() else { return };
        let caller = Caller { uid, pid: 1000 + process.0 as Pid, shell: false };
        self.apps.insert(process, App::new(caller));
        self.apply(Input::handle(Event::Started(process, caller.pid)));
    }

    /// `kill -9`, from outside.
    pub fn kill(&mut self, process: ProcessId) {
        self.apps.remove(&process);
        self.apply(Input::handle(Event::BinderDied(process)));
        self.apply(Input::handle(Event::Exited(process, ExitStatus::Signal(9))));
    }

    pub fn skip_to_next_deadline(&mut self) {
        let Some(deadline) = self.core().next_deadline() else { return };
        self.now = self.now.max(deadline);
        self.apply(Input::handle(Event::Deadline));
    }

    /// The processes that have something to do, and are not hung.
    pub fn runnable(&self) -> Vec<ProcessId> {
        let is_runnable = |app: &App| !app.hung && (!app.attached || !app.inbox.is_empty());
        self.apps.iter().filter(|(_, app)| is_runnable(app)).map(|(id, _)| *id).collect()
    }

    /// Lets `process` attach, or answer one message.
    pub fn run(&mut self, process: ProcessId) {
        let Some(app) = self.apps.get_mut(&process) else { return };
        let answers = if !app.attached {
            app.attached = true;
            vec![Input::attach_application(app.caller, process, ProtocolVersion::CURRENT)]
        } else if let Some(message) = app.inbox.pop_front() {
            app.answer(message)
        } else {
            Vec::new()
        };
        for input in answers {
            self.apply(input);
        }
    }
}

impl App {
    fn new(caller: Caller) -> Self {
        let (activities, providers, inbox) = Default::default();
        Self { caller, activities, providers, hung: false, attached: false, inbox }
    }

    /// The calls by which a well-behaved app answers `message`.
    fn answer(&mut self, message: Message) -> Vec<Input> {
        let caller = self.caller;
        let publish = |start: ProviderStart| {
            Input::publish_content_provider(caller, start.provider, BinderHandle::new(()))
        };
        let answer = match message {
            Message::Process(ProcessMessage::BindApplication(bind)) => {
                return bind.providers.into_iter().map(publish).collect();
            }
            Message::Activity(message) => self.answer_activity(message),
            Message::Service(message) => self.answer_service(message),
            Message::Broadcast(BroadcastMessage::Receive(delivery)) => {
                let result = BroadcastResult { code: delivery.result.code + 1, ..delivery.result };
                delivery.finish.map(|token| Input::finish_receiver(caller, token, result, false))
            }
            Message::Provider(ProviderMessage::Install(start)) => Some(publish(start)),
            Message::Provider(ProviderMessage::GetType { request, .. }) => {
                Some(Input::report_provider_type(caller, request, Some("text/plain".into())))
            }
            Message::Provider(ProviderMessage::Acquired { provider, .. }) => {
                self.providers.push(provider);
                None
            }
            _ => None,
        };
        Vec::from_iter(answer)
    }

    fn answer_activity(&mut self, message: ActivityMessage) -> Option<Input> {
        let caller = self.caller;
        Some(match message {
            ActivityMessage::Launch(launch) => {
                self.activities.push(launch.token);
                return None;
            }
            ActivityMessage::Resume { token, sequence } => {
                Input::activity_resumed(caller, token, sequence)
            }
            ActivityMessage::Pause { token, sequence, .. } => {
                Input::activity_paused(caller, token, sequence)
            }
            ActivityMessage::Stop { token, sequence } => {
                let saved = Bundle::new().with("saved", true);
                Input::activity_stopped(caller, token, sequence, Some(saved))
            }
            ActivityMessage::Destroy { token, sequence } => {
                self.activities.retain(|other| *other != token);
                Input::activity_destroyed(caller, token, sequence)
            }
            ActivityMessage::Key { token, sequence, .. } => {
                Input::key_handled(caller, token, sequence)
            }
            _ => return None,
        })
    }

    fn answer_service(&self, message: ServiceMessage) -> Option<Input> {
        let caller = self.caller;
        Some(match message {
            ServiceMessage::Create { service, .. } => Input::service_created(caller, service),
            ServiceMessage::Start { service, start_id, .. } => {
                Input::service_started(caller, service, start_id, StartMode::RedeliverIntent)
            }
            ServiceMessage::TaskRemoved { service, .. } => {
                Input::service_task_removed(caller, service)
            }
            ServiceMessage::Bind { service, binding, .. } => {
                Input::publish_service(caller, service, binding, Some(BinderHandle::new(())))
            }
            ServiceMessage::Rebind { service, binding, .. } => {
                Input::service_rebound(caller, service, binding)
            }
            ServiceMessage::Unbind { service, binding, .. } => {
                Input::service_unbound(caller, service, binding, true)
            }
            ServiceMessage::Destroy(service) => Input::service_destroyed(caller, service),
            _ => return None,
        })
    }
}
