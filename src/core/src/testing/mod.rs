//! A simulated world around the core: a clock, a zygote, and apps that answer what they are sent.
//!
//! Each area's file says how a well-behaved app answers that area's messages.

mod activities;
mod broadcasts;
mod handover;
mod packages;
mod providers;
mod services;
pub mod world;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use amsd_model::config::Config;
use amsd_model::protocol::{Caller, Message, ProcessMessage, ProtocolVersion};
use amsd_model::{Pid, ProcessId};

pub use self::activities::Stage;
pub use amsd_model::rng::SeededRng;

pub use self::services::ServiceScript;
use crate::env::Notice;
use crate::exit_cause::{ExitCause, PackageStop};
use crate::{Core, DumpOptions, Effect, Event, ExitStatus, Spawn};

/// Root, at a shell.
pub const SHELL: Caller = Caller { uid: 0, pid: 2, shell: false };
const SERVER_PID: Pid = 1;

/// What a simulated process has yet to do.
#[derive(Clone, Debug)]
pub enum Work {
    Attach,
    Handle(Box<Message>),
}

pub struct SimProcess {
    pub name: String,
    pub caller: Caller,
    pub inbox: VecDeque<Work>,
}

#[derive(Default)]
pub struct Sim {
    pub core: Core,
    pub now: Duration,
    pub processes: BTreeMap<ProcessId, SimProcess>,
    /// Processes that leave their inbox unread.
    pub hung: BTreeSet<ProcessId>,
    /// The protocol version that processes attach with from now on, if not the current one.
    pub protocol: Option<ProtocolVersion>,
    /// Every effect so far, deliveries included. Tests may clear it.
    pub effects: Vec<Effect>,
    /// Every message that a process has handled, in order. Tests may clear it.
    pub handled: Vec<(ProcessId, Message)>,
    pub activities: activities::SimActivities,
    pub services: services::SimServices,
    pub broadcasts: broadcasts::SimBroadcasts,
    pub providers: providers::SimProviders,
    spawns: VecDeque<Spawn>,
    clients: Pid,
}

impl Sim {
    /// A system that has yet to [`boot`](Self::boot), so that packages can be installed first.
    pub fn new(config: Config) -> Self {
        Self { core: Core::new(config, Duration::ZERO), ..Self::default() }
    }

    pub fn boot(&mut self) {
        self.enter_server(Event::Boot(SERVER_PID), SERVER_PID);
        self.run();
    }

    /// Has a new server take over from a saved copy of the state, and everyone attach again.
    pub fn restart_server(&mut self) {
        self.assert_handover_is_whole();
        self.core = bincode::deserialize(&bincode::serialize(&self.core).unwrap()).unwrap();
        self.enter_server(Event::Takeover(SERVER_PID), SERVER_PID);
        for caller in self.processes.values().map(|process| process.caller).collect::<Vec<_>>() {
            let _ = self.call(|core| core.reattach(caller));
        }
    }

    fn enter_server(&mut self, event: Event, pid: Pid) {
        self.event(event);
        let caller = Caller { pid, ..Caller::SYSTEM };
        let system = SimProcess { name: "system".into(), caller, inbox: [Work::Attach].into() };
        self.processes.insert(self.core.system_process(), system);
    }

    /// One step of the core, after which the invariants must hold. No process runs.
    pub fn call<T>(&mut self, input: impl FnOnce(&mut Core) -> T) -> T {
        self.now += Duration::from_micros(10);
        let (result, effects) = self.core.step(self.now, input);
        for effect in &effects {
            match effect {
                // As the zygote does, when a server that has taken over asks again.
                Effect::Spawn(spawn) if self.spawns.contains(spawn) => {}
                Effect::Spawn(spawn) => self.spawns.push_back(spawn.clone()),
                Effect::Kill(process) | Effect::Forget(process) => {
                    self.spawns.retain(|spawn| spawn.process != *process);
                    self.processes.remove(process);
                }
                Effect::Deliver(process, transaction) => {
                    if let Some(process) = self.processes.get_mut(process) {
                        process.inbox.extend(
                            transaction.items.iter().cloned().map(Box::new).map(Work::Handle),
                        );
                    }
                }
                _ => {}
            }
        }
        self.effects.extend(effects);
        self.core.check_invariants().unwrap();
        result
    }

    pub fn event(&mut self, event: Event) {
        self.call(|core| core.handle(event));
    }

    /// Attaches a process that the zygote did not start.
    pub fn client(&mut self, uid: u32) -> Caller {
        self.clients += 1;
        let caller = Caller { uid, pid: 1_000_000 + self.clients, shell: false };
        let protocol = self.protocol.unwrap_or(ProtocolVersion::CURRENT);
        let id = self.call(|core| core.attach_client(caller, "client".into(), protocol)).unwrap();
        self.processes.insert(id, SimProcess { name: "client".into(), caller, inbox: [].into() });
        caller
    }

    /// Lets the zygote fork the next process that was asked for, if there is one.
    pub fn fork(&mut self) -> bool {
        let Some(Spawn { process, name, uid, .. }) = self.spawns.pop_front() else { return false };
        let caller = Caller { uid, pid: 1000 + process.0 as Pid, shell: false };
        self.processes.insert(process, SimProcess { name, caller, inbox: [Work::Attach].into() });
        self.event(Event::Started(process, caller.pid));
        true
    }

    /// The processes that have something to do, and are not hung.
    pub fn runnable(&self) -> Vec<ProcessId> {
        let busy = self.processes.iter().filter(|(_, process)| !process.inbox.is_empty());
        busy.map(|(id, _)| *id).filter(|id| !self.hung.contains(id)).collect()
    }

    /// Lets `process` do one piece of work.
    pub fn run_one(&mut self, process: ProcessId) {
        let Some(running) = self.processes.get_mut(&process) else { return };
        let caller = running.caller;
        match running.inbox.pop_front() {
            Some(Work::Attach) => {
                let protocol = self.protocol.unwrap_or(ProtocolVersion::CURRENT);
                self.call(|core| core.attach_application(caller, process, protocol)).unwrap();
            }
            Some(Work::Handle(message)) => {
                let message = *message;
                self.handled.push((process, message.clone()));
                match message {
                    Message::Process(ProcessMessage::BindApplication(bind)) => {
                        self.publish(caller, bind.providers)
                    }
                    Message::Process(_) => {}
                    Message::Activity(message) => self.answer_activity(caller, message),
                    Message::Service(message) => self.answer_service(caller, message),
                    Message::Broadcast(message) => self.answer_broadcast(caller, message),
                    Message::Provider(message) => self.answer_provider(caller, message),
                }
            }
            None => {}
        }
    }

    /// Runs the zygote and all processes until none has anything to do. No timer fires.
    pub fn run(&mut self) {
        for _ in 0..100_000 {
            let (forked, runnable) = (self.fork(), self.runnable());
            if !forked && runnable.is_empty() {
                return;
            }
            runnable.into_iter().for_each(|process| self.run_one(process));
        }
        panic!("the system does not settle");
    }

    /// Lets `time` pass, firing each timer when it is due and running the processes in between.
    pub fn advance(&mut self, time: Duration) {
        let end = self.now + time;
        self.run();
        while let Some(due) = self.core.next_deadline().filter(|due| *due <= end) {
            self.now = self.now.max(due);
            self.event(Event::Deadline);
            self.run();
        }
        self.now = self.now.max(end);
    }

    /// The living process of this name.
    pub fn process(&self, name: &str) -> Option<ProcessId> {
        self.processes.iter().find(|(_, process)| process.name == name).map(|(id, _)| *id)
    }

    /// The identity of the living process of this name.
    pub fn caller(&self, name: &str) -> Caller {
        self.processes[&self.process(name).unwrap_or_else(|| panic!("no process {name}"))].caller
    }

    /// The output of `dumpsys activity WORDS`.
    pub fn dump(&self, words: &str) -> String {
        let words: Vec<String> = words.split_whitespace().map(String::from).collect();
        let mut options = DumpOptions::parse(&words).unwrap();
        let section = options.take_section().unwrap();
        self.core.dump(SHELL, section, &options).unwrap().render(options.json)
    }

    /// Ends `process` as if it had crashed with `message`.
    pub fn crash(&mut self, process: ProcessId, message: &str) {
        self.post(Notice::kill(process, ExitCause::induced_crash(message)));
    }

    /// Ends everything of `package`, without marking it as stopped.
    pub fn stop_package(&mut self, package: &str) {
        self.post(Notice::stop_package(package, PackageStop::ForceStop));
    }

    /// One step, in which an area posts `notice`.
    pub(crate) fn post(&mut self, notice: Notice) {
        self.call(|core| core.base.env.post(notice));
    }

    /// `kill -9`, from outside.
    pub fn kill(&mut self, process: ProcessId) {
        self.processes.remove(&process);
        self.event(Event::BinderDied(process));
        self.event(Event::Exited(process, ExitStatus::Signal(9)));
    }
}
