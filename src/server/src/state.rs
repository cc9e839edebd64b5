//! The core with the parts that serve it: runs a step, and hands each effect to its part.

use std::collections::VecDeque;
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use amsd_core::{Core, Effect, Event, ExitStatus, LogLevel, Spawn};
use amsd_model::config::Config;
use amsd_model::protocol::{Message, ProcessMessage, Transaction};
use amsd_model::{Pid, ProcessId};
use amsd_sys::{clock, notify};
use amsd_zygote::{Report, SpawnRequest, WaitStatus, ZygoteClient};

use crate::parts::clocks;
use crate::parts::delivery::Links;
use crate::parts::event_queue::EventQueue;
use crate::parts::heap::Heap;
use crate::parts::kernel::Kernel;
use crate::parts::log_access::LogAccess;
use crate::parts::log_tags::TAG;
use crate::parts::open_files::OpenFiles;
use crate::parts::recovery::{Input, Journal, JournalledCore, Output, Recovered};
use crate::parts::service_dumps::ServiceDumps;
use crate::parts::stall_detector::StallDetector;
use crate::parts::storage::Storage;
use crate::parts::uid_observers::UidObserverController;
use crate::parts::wakeup_timer::WakeupTimer;
use crate::parts::watchdog::Watchdog;
use crate::parts::window_manager::WindowManagerLink;

/// For how many processes the kernel's backlog is worked off before the lock is released.
const CATCH_UP_SLICE: usize = 4;

/// `apply!(state, method(arguments))` is [`State::apply`] with the result type of the core's method.
#[doc(hidden)]
#[macro_export]
macro_rules! apply {
    ($state:expr, $method:ident($($arg:expr),*)) => {
        match $state.apply($crate::macro_support::Input::$method($($arg),*)) {
            $crate::macro_support::Output::$method(result) => result,
            _ => unreachable!("each input has the output of its own name"),
        }
    };
}
pub(crate) use apply;

/// All that the server's one lock guards.
pub struct State {
    journalled: JournalledCore,
    /// Whether the system has booted.
    ready: bool,
    /// What came of the effects being carried out, for the core to handle next.
    outcomes: VecDeque<Event>,
    stall_detector: StallDetector,

    pub(crate) links: Links,
    pub(crate) kernel: Kernel,
    pub(crate) zygote: ZygoteClient,
    pub(crate) storage: Arc<Storage>,
    pub(crate) uid_observers: UidObserverController,
    pub(crate) open_files: OpenFiles,
    pub(crate) service_dumps: ServiceDumps,
    pub(crate) window_manager: WindowManagerLink,
    pub(crate) timer: WakeupTimer,
    pub(crate) event_queue: Arc<EventQueue>,
    pub(crate) watchdog: Arc<Watchdog>,
    pub(crate) heap: Heap,
    pub(crate) log_access: LogAccess,
}

impl State {
    /// Also returns the effects of `recovered` that may not have been carried out.
    pub(crate) fn new(
        config: &Config,
        recovered: Recovered,
        journal: Journal,
    ) -> io::Result<(Self, Vec<Effect>)> {
        let Recovered { core, ready, outboxes, unstored, unfinished } = recovered;
        let state = Self {
            log_access: LogAccess::new(config, &core),
            // The time for which there was no server is a stall too.
            stall_detector: StallDetector::new(core.last_step_time()),
            journalled: JournalledCore::new(core, journal),
            ready,
            outcomes: VecDeque::new(),
            links: Links::new(outboxes),
            kernel: Kernel::new(config)?,
            zygote: ZygoteClient::new(Path::new(&config.run_dir))?,
            storage: Arc::new(Storage::new(config)?),
            uid_observers: UidObserverController::default(),
            open_files: OpenFiles::default(),
            service_dumps: ServiceDumps::default(),
            window_manager: WindowManagerLink::default(),
            timer: WakeupTimer::new()?,
            event_queue: Arc::new(EventQueue::new()?),
            watchdog: Arc::default(),
            heap: Heap::default(),
        };
        for part in unstored {
            state.storage.mark(part);
        }
        Ok((state, unfinished))
    }

    /// The core, for reading. Only [`apply`](Self::apply) changes it.
    pub fn core(&self) -> &Core {
        self.journalled.core()
    }

    pub(crate) fn is_ready(&self) -> bool {
        self.ready
    }

    /// Applies `input` to the core, with all that follows from it.
    pub fn apply(&mut self, input: Input) -> Output {
        let output = self.step(input);
        self.settle();
        output
    }

    /// Tells the core of `event`.
    pub(crate) fn handle(&mut self, event: Event) {
        self.outcomes.push_back(event);
        self.settle();
    }

    /// Finishes what the last server began, and enters this server's `pid` in its place.
    pub(crate) fn take_over(&mut self, unfinished: Vec<Effect>, pid: Pid) {
        self.kernel.taking_over = true;
        for effect in unfinished {
            self.carry_out(effect);
        }
        self.handle(Event::Takeover(pid));
        self.kernel.taking_over = false;
    }

    /// A report leaves the zygote's queue only when the journal has it.
    pub(crate) fn read_zygote(&mut self) {
        while let Some(report) = self.zygote.peek() {
            self.handle(event_of(report));
            self.zygote.consume();
        }
    }

    pub(crate) fn accept_crash(&mut self) {
        // An app can crash before the report of its start has been read.
        self.read_zygote();
        self.kernel.accept_crash(self.journalled.core());
    }

    /// The connection may have changed even if no report has come, and with it the next deadline.
    pub(crate) fn handle_zygote(&mut self) {
        self.read_zygote();
        self.settle();
    }

    pub(crate) fn read_event_queue(&mut self) {
        self.outcomes.extend(self.event_queue.take());
        self.settle();
    }

    /// Does whatever is due, now that the timer has fired.
    pub(crate) fn handle_deadlines(&mut self) {
        self.timer.clear();
        // What has come already is read before anybody is found to be late.
        self.read_zygote();
        let now = self.sync_time();
        let is_due = |deadline: Option<_>| deadline.is_some_and(|due| due <= now);
        if is_due(self.zygote_answer_due()) {
            self.zygote.replace_stalled();
        }
        let config = self.journalled.core().config();
        let unreachable = self.links.retry(now, config.scaled(config.timeout_delivery));
        self.outcomes.extend(unreachable.into_iter().map(Event::Unreachable));
        if is_due(self.core().next_deadline()) {
            self.outcomes.push_back(Event::Deadline);
        }
        if is_due(self.kernel.backlog_due()) {
            self.outcomes.extend(self.kernel.catch_up(CATCH_UP_SLICE));
        }
        if is_due(self.journalled.journal().snapshot_due()) {
            self.snapshot();
        }
        if is_due(self.heap.trim_due()) {
            self.heap.trim();
        }
        self.settle();
    }

    fn zygote_answer_due(&self) -> Option<Duration> {
        Some(self.zygote.waiting_since()?.saturating_add(self.core().config().daemon_timeout()))
    }

    /// Finishes a piece of work: hands the core its outcomes, updates the window manager, takes a
    /// snapshot if the journal is full, and sets the timer for the next deadline.
    pub(crate) fn settle(&mut self) {
        while let Some(event) = self.outcomes.pop_front() {
            self.step(Input::handle(event));
        }
        self.window_manager.flush(self.journalled.core());
        if self.window_manager.take_gone() {
            log::info!(target: TAG, "The window manager is gone");
            self.apply(Input::set_window_manager_registered(false));
        }
        if self.journalled.journal().wants_snapshot() {
            self.snapshot();
        }
        let awaits_answer = self.core().has_timeouts() || self.links.next_retry().is_some();
        let deadlines = [
            awaits_answer.then_some(self.stall_detector.heartbeat_due()),
            self.core().next_deadline(),
            self.links.next_retry(),
            self.zygote_answer_due(),
            self.window_manager.resync_due(),
            self.kernel.backlog_due(),
            self.journalled.journal().snapshot_due(),
            self.heap.trim_due(),
        ];
        if let Some(next) = deadlines.into_iter().flatten().min() {
            self.timer.fire_by(next);
        }
    }

    /// Returns the monotonic time, once the core knows of any stall and any change of the clocks.
    pub(crate) fn sync_time(&mut self) -> Duration {
        let now = clock::monotonic();
        let deadline = self.core().next_deadline();
        if let Some(since) = self.stall_detector.check(now, deadline) {
            self.links.extend_timeouts(now, now - since);
            if self.core().has_timeouts() {
                self.step_at(now, Input::handle(Event::Stalled(since)));
            }
        }
        if let Some(offsets) = clocks::changed_offsets(self.core().clock_offsets(), now) {
            self.step_at(now, Input::handle(Event::ClocksChanged(offsets)));
        }
        now
    }

    fn step(&mut self, input: Input) -> Output {
        let now = self.sync_time();
        self.step_at(now, input)
    }

    fn step_at(&mut self, now: Duration, input: Input) -> Output {
        self.watchdog.set_operation(input.name());
        self.heap.note_work(now);
        let (output, mut effects) = self.journalled.step(now, input);
        for effect in effects.drain(..) {
            self.carry_out(effect);
        }
        self.journalled.reuse(effects);
        output
    }

    fn snapshot(&mut self) {
        self.watchdog.set_operation("a snapshot");
        self.journalled.snapshot(self.ready, &self.links.outboxes());
        self.links.forget_last_replies();
    }

    /// Never waits. What the core should hear in return goes to `outcomes`.
    fn carry_out(&mut self, effect: Effect) {
        match effect {
            Effect::Spawn(spawn) => {
                let process = spawn.process;
                if let Err(cause) = self.spawn(spawn) {
                    self.outcomes.push_back(Event::SpawnFailed(process, cause));
                }
            }
            Effect::Adopt(process, pid) => self.kernel.adopt(process, pid),
            Effect::Deliver(process, transaction) => self.deliver(process, transaction),
            Effect::Kill(process) => self.kernel.kill(process),
            Effect::Forget(process) => {
                self.links.forget(process);
                self.outcomes.extend(self.kernel.forget(process));
            }
            Effect::SetPriority(process, priority) => self.kernel.set_priority(process, priority),
            Effect::Freeze(process) => self.outcomes.extend(self.kernel.freeze(process)),
            Effect::Thaw(process) => self.outcomes.extend(self.kernel.thaw(process)),
            Effect::ReportAnr { process, text } => {
                let config = self.journalled.core().config();
                self.outcomes.extend(self.kernel.report_anr(
                    config,
                    &self.event_queue,
                    process,
                    &text,
                ))
            }
            Effect::ResetUid(uid) => self.kernel.reset_uid(uid),
            Effect::UidChanged(event) => self.uid_observers.dispatch(event),
            Effect::OpenFailed(request, cause) => self.open_files.fail(request, cause),
            Effect::Store(part) => {
                if let amsd_core::Stored::Package(name) = &part {
                    self.log_access.on_package_changed(self.journalled.core(), name);
                }
                self.storage.mark(part)
            }
            Effect::Window(event) => self.window_manager.push(event),
            Effect::ConfigChanged => {
                if let Err(error) = amsd_sys::publish_tuned_config(self.core().config()) {
                    log::warn!(target: TAG, "Only the server follows the tuned setting: {error}");
                }
            }
            Effect::Ready => {
                self.ready = true;
                announce_ready();
            }
            Effect::Log(level, text) => {
                let level = match level {
                    LogLevel::Info => log::Level::Info,
                    LogLevel::Warn => log::Level::Warn,
                    LogLevel::Error => log::Level::Error,
                    LogLevel::Crash => return amsd_sys::log::crash(TAG, &text),
                };
                log::log!(target: TAG, level, "{text}");
            }
        }
    }

    fn deliver(&mut self, process: ProcessId, transaction: Transaction) {
        // The window manager must know of an activity before its app can act on the message.
        self.window_manager.flush(self.journalled.core());
        // A caller that waited for idle may read oom_score_adj next, so the backlog goes first.
        let is_idle = |it: &Message| matches!(it, Message::Process(ProcessMessage::Idle(_)));
        if !self.kernel.taking_over && transaction.items.iter().any(is_idle) {
            self.outcomes.extend(self.kernel.catch_up(usize::MAX));
        }
        if !self.links.deliver(process, transaction, self.journalled.core().config()) {
            self.outcomes.push_back(Event::Unreachable(process));
        }
    }

    fn spawn(&mut self, spawn: Spawn) -> Result<(), String> {
        // Isolated uids go from one package to the next.
        if spawn.isolated {
            self.kernel.reset_uid(spawn.uid);
        }
        let core = self.core();
        let package = core.package(&spawn.package).ok_or("its package is not installed")?;
        let data_dir = Path::new(&core.config().state_dir).join("data").join(&spawn.package);
        let request = SpawnRequest {
            start_seq: spawn.process.0,
            name: spawn.name,
            uid: spawn.uid,
            code: package.info.code.clone(),
            data_dir: if spawn.isolated { None } else { Some(data_dir) },
            invoke_with: spawn.invoke_with,
            wait_for_debugger: spawn.wait_for_debugger,
        };
        self.zygote.spawn(request).map_err(|error| error.to_string())
    }
}

/// Tells the supervisor that the system has booted.
pub(crate) fn announce_ready() {
    if let Err(error) = notify::send("READY=1") {
        log::error!(target: TAG, "Cannot tell the supervisor that the system is ready: {error}");
    }
}

fn event_of(report: Report) -> Event {
    match report {
        Report::Started { start_seq, pid } => Event::Started(ProcessId(start_seq), pid),
        Report::Failed { start_seq, cause } => Event::SpawnFailed(ProcessId(start_seq), cause),
        Report::Exited { start_seq, status, .. } => {
            let status = match status {
                WaitStatus::Code(code) => ExitStatus::Code(code),
                WaitStatus::Signal(signal) => ExitStatus::Signal(signal),
                WaitStatus::Unknown => ExitStatus::Unknown,
            };
            Event::Exited(ProcessId(start_seq), status)
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::{channel, Sender};

    use amsd_ipc::call_types::*;
    use amsd_ipc::{Dump, WindowManagerService};

    use super::*;

    struct Compositor(Sender<&'static str>);

    impl Dump for Compositor {}

    impl WindowManagerService for Compositor {
        fn on_events(&self, _: Caller, _: Vec<WindowEvent>) -> Result<()> {
            self.0.send("window manager").unwrap();
            Ok(())
        }
    }

    #[test]
    fn the_window_manager_hears_of_a_step_before_the_apps_do() {
        let dir = tempfile::tempdir().unwrap();
        std::fs::create_dir(dir.path().join("log")).unwrap();
        let path = dir.path().display().to_string();
        let config = Config { run_dir: path.clone(), state_dir: path, ..Config::default() };
        let core = Core::new(config.clone(), Duration::ZERO);
        let journal = Journal::new(&dir.path().join("state"));
        let (mut state, _) = State::new(&config, core.into(), journal).unwrap();
        let ((sender, heard), app) = (channel(), ProcessId(7));
        let compositor = Arc::new(Compositor(sender.clone()));
        state.window_manager.register(WindowManagerProxy::local(compositor, Caller::SYSTEM));
        state.links.connect(
            app,
            ApplicationThread::new(move |_| sender.send("app").unwrap()),
            None,
        );
        state.settle();
        assert_eq!(Vec::from_iter(heard.try_iter()), ["window manager"]);

        let items = vec![ProcessMessage::Idle(WaitId(1)).into()];
        state.carry_out(Effect::Window(WindowEvent::Focus(None)));
        state.carry_out(Effect::Deliver(app, Transaction { sequence: 0, items }));
        state.settle();
        assert_eq!(Vec::from_iter(heard.try_iter()), ["window manager", "app"]);
    }
}
