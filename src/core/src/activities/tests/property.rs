//! Random starts, finishes, kills, timeouts and late or repeated replies.
//!
//! After every step the simulator checks the core's invariants, of which one is that at most one
//! activity is resumed, and its apps panic on a message that is out of order.

use std::collections::BTreeMap;
use std::time::Duration;

use amsd_model::intent::flags::*;
use amsd_model::protocol::{keys, StartRequest, WindowEvent, RESULT_OK};
use amsd_model::{
    ActivityId, ActivityInfo, DocumentLaunchMode, Intent, LaunchMode, Orientation, TaskId, WaitId,
};

use super::{intent, plain, Phone};
use crate::testing::{SeededRng, Stage, SHELL};
use crate::Effect;

const ACTIVITIES: [&str; 9] =
    ["a/.A", "a/.B", "a/.C", "a/.D", "a/.E", "b/.X", "b/.Y", "b/.Z", "c/.M"];
const FLAGS: [u32; 13] = [
    ACTIVITY_NEW_TASK,
    ACTIVITY_NEW_TASK | ACTIVITY_RESET_TASK_IF_NEEDED,
    ACTIVITY_SINGLE_TOP,
    ACTIVITY_CLEAR_TOP,
    ACTIVITY_CLEAR_TASK,
    ACTIVITY_MULTIPLE_TASK,
    ACTIVITY_NEW_DOCUMENT,
    ACTIVITY_REORDER_TO_FRONT,
    ACTIVITY_NO_HISTORY,
    ACTIVITY_EXCLUDE_FROM_RECENTS,
    ACTIVITY_FORWARD_RESULT,
    ACTIVITY_PREVIOUS_IS_TOP,
    ACTIVITY_TASK_ON_HOME,
];

fn random_activity(rng: &mut SeededRng, name: &str) -> ActivityInfo {
    use DocumentLaunchMode as Document;
    use LaunchMode::*;
    let mut info = ActivityInfo {
        launch_mode: rng
            .pick(&[
                Standard,
                Standard,
                Standard,
                SingleTop,
                SingleTask,
                SingleInstance,
                SingleInstancePerTask,
            ])
            .unwrap(),
        task_affinity: rng
            .pick(&[Some("one"), Some("one"), Some("two"), None])
            .unwrap()
            .map(Into::into),
        config_changes: if rng.one_in(2) { u32::MAX } else { 0 },
        translucent: rng.one_in(4),
        allow_task_reparenting: rng.one_in(2),
        clear_task_on_launch: rng.one_in(8),
        finish_on_task_launch: rng.one_in(8),
        no_history: rng.one_in(8),
        relinquish_task_identity: rng.one_in(5),
        resume_while_pausing: rng.one_in(8),
        state_not_needed: rng.one_in(8),
        ..plain(name)
    };
    if rng.one_in(5) {
        info.document_launch_mode =
            rng.pick(&[Document::IntoExisting, Document::Always, Document::Never]).unwrap();
    }
    if rng.one_in(5) {
        info.process = format!("{}:other", info.name.package).into();
    }
    info
}

fn random_intent(rng: &mut SeededRng) -> Intent {
    let flags = FLAGS.into_iter().filter(|_| rng.one_in(8)).fold(0, |all, flag| all | flag);
    let data = rng.one_in(4).then(|| format!("doc:{}", rng.below(2)).into());
    Intent { data, ..intent(rng.pick(&ACTIVITIES).unwrap(), flags) }
}

/// What a window manager would show that believes every event.
#[derive(Debug, Default, PartialEq)]
struct Screen {
    tasks: Vec<TaskId>,
    visible: BTreeMap<ActivityId, TaskId>,
    focus: Option<ActivityId>,
}

impl Screen {
    fn follow(&mut self, event: &WindowEvent) {
        match *event {
            WindowEvent::TaskMoved { task, behind, .. } => {
                self.tasks.retain(|other| *other != task);
                let place = behind.map_or(0, |front| {
                    self.tasks.iter().position(|other| *other == front).unwrap() + 1
                });
                self.tasks.insert(place, task);
            }
            WindowEvent::TaskRemoved(task) => self.tasks.retain(|other| *other != task),
            WindowEvent::Visibility { token, task, visible: true, .. } => {
                _ = self.visible.insert(token, task)
            }
            WindowEvent::Visibility { token, .. } => _ = self.visible.remove(&token),
            WindowEvent::Focus(focus) => self.focus = focus,
            _ => {}
        }
    }

    fn of(phone: &Phone) -> Self {
        let mut screen = Self::default();
        phone.core.window_state().iter().for_each(|event| screen.follow(event));
        screen
    }
}

struct Game {
    phone: Phone,
    rng: SeededRng,
    screen: Screen,
    /// How many starts are owed an answer.
    waits: usize,
}

impl Game {
    fn new(seed: u64) -> Self {
        let mut rng = SeededRng(seed);
        let mut phone = Phone::new(ACTIVITIES.map(|name| random_activity(&mut rng, name)));
        phone.call(|core| core.set_window_manager_registered(true));
        Self { screen: Screen::of(&phone), phone, rng, waits: 0 }
    }

    fn play(&mut self) {
        match self.rng.below(20) {
            0..=4 => self.start(),
            5..=6 => self.act_as_activity(),
            7..=8 => self.act_as_user(),
            9 => self.go_wrong(),
            _ => self.let_apps_run(),
        }
        for effect in self.phone.effects.drain(..) {
            if let Effect::Window(event) = effect {
                self.screen.follow(&event);
            }
        }
        assert_eq!(self.screen, Screen::of(&self.phone));
    }

    fn any_activity(&mut self) -> Option<ActivityId> {
        let tree = &self.phone.core.activities.supervisor.tree;
        let top = tree.top().map(|top| top.id).filter(|_| self.rng.one_in(2));
        top.or_else(|| self.rng.pick(&Vec::from_iter(tree.records.keys().copied())))
    }

    fn start(&mut self) {
        let source = self.any_activity().filter(|_| !self.rng.one_in(4));
        let Self { phone, rng, .. } = self;
        let request = StartRequest {
            source,
            request_code: rng.one_in(4).then_some(1),
            only_if_needed: rng.one_in(10),
            wait: rng.one_in(3).then_some(WaitId(1)),
            ..StartRequest::new(random_intent(rng))
        };
        let (shell, waits) = (phone.shell, request.wait.is_some());
        if !waits && rng.one_in(8) {
            let more = StartRequest::new(random_intent(rng));
            phone.call(|core| core.start_activities(shell, vec![request, more])).unwrap();
        } else if !phone.call(|core| core.start_activity(shell, request)).unwrap().code.is_error() {
            self.waits += usize::from(waits);
        }
    }

    fn act_as_activity(&mut self) {
        let Some(token) = self.any_activity() else { return };
        let Self { phone, rng, .. } = self;
        let process = phone
            .core
            .activities
            .host_of(token)
            .filter(|process| phone.core.base.processes.is_attached(*process));
        let Some(caller) = process.map(|process| phone.processes[&process].caller) else { return };
        // A report that was made before, and may be made again.
        let old =
            rng.below(phone.core.activities.supervisor.tree[token].reported as usize + 1) as u64;
        let (choice, coin) = (rng.below(8), rng.one_in(3));
        let outcome = phone.call(|core| match choice {
            0 => core.finish_affinity(caller, token),
            1 => core.move_activity_task_to_back(caller, token, coin).map(drop),
            2 => core.set_translucent(caller, token, coin),
            3 => core
                .activity_paused(caller, token, old)
                .and(core.activity_destroyed(caller, token, old)),
            4 => core
                .activity_resumed(caller, token, old)
                .and(core.activity_stopped(caller, token, old, None)),
            _ => core.finish_activity(caller, token, RESULT_OK, Some(Intent::default()), coin),
        });
        outcome.unwrap();
    }

    /// The task or stack may be gone, so any call may be refused.
    fn act_as_user(&mut self) {
        let Self { phone, rng, .. } = self;
        let tree = &phone.core.activities.supervisor.tree;
        let recent = phone.core.activities.supervisor.recents.list(true).map(|entry| entry.id);
        let task =
            rng.pick(&Vec::from_iter(tree.tasks.keys().copied().chain(recent))).unwrap_or_default();
        let stack = rng.pick(&Vec::from_iter(tree.stacks())).unwrap();
        let key =
            rng.pick(&[keys::BACK, keys::BACK, keys::HOME, keys::APP_SWITCH, keys::POWER]).unwrap();
        let rotated = phone
            .core
            .activities
            .configuration()
            .rotated(rng.pick(&[Orientation::Portrait, Orientation::Landscape]).unwrap());
        let (choice, coin) = (rng.below(17), rng.one_in(2));
        let _ = phone.call(|core| match choice {
            0 => core.move_task_to_front(SHELL, task, coin),
            1 => core.move_task_to_back(SHELL, task),
            2 => core.move_task_backwards(SHELL, task),
            3 => core.remove_task(SHELL, task).map(drop),
            4 => core.remove_sub_task(SHELL, task, coin.into()).map(drop),
            5 => core.start_activity_from_recents(SHELL, task, None).map(drop),
            6 => core.create_stack(SHELL).map(drop),
            7 => core.remove_stack(SHELL, stack),
            8 => core.move_task_to_stack(SHELL, task, stack, coin),
            9 => core.set_focused_stack(SHELL, stack),
            10 => core.update_configuration(SHELL, rotated),
            _ => core.inject_key(SHELL, key),
        });
    }

    fn go_wrong(&mut self) {
        let Self { phone, rng, .. } = self;
        let apps = phone.processes.iter().filter(|(_, process)| process.caller.uid != 0);
        let Some(app) = rng.pick(&Vec::from_iter(apps.map(|(id, _)| *id))) else { return };
        let package = rng.pick(&["a", "b", "amsd.home"]).unwrap();
        match rng.below(8) {
            0 | 1 => phone.kill(app),
            2 => phone.crash(app, "boom"),
            3 => phone.stop_package(package),
            4 => _ = phone.hung.insert(app),
            5 => phone.hung.clear(),
            6 => phone.advance(Duration::from_millis(rng.pick(&[600, 12_000]).unwrap())),
            _ => phone.restart_server(),
        }
    }

    fn let_apps_run(&mut self) {
        for _ in 0..=self.rng.below(4) {
            self.phone.fork();
            if let Some(process) = self.rng.pick(&self.phone.runnable()) {
                self.phone.run_one(process);
            }
        }
    }

    fn assert_settles(&mut self) {
        let phone = &mut self.phone;
        phone.hung.clear();
        phone.press(keys::WAKEUP);
        phone.advance(Duration::from_secs(31));
        assert!(phone.core.is_idle());
        assert_eq!(phone.state(phone.top()), "RESUMED");
        assert_eq!(phone.activities.finished_starts.len(), self.waits);

        // The apps agree with the server on which activities exist, and which one is resumed.
        let is_alive = |pid| phone.processes.values().any(|process| process.caller.pid == pid);
        let instances = phone.activities.instances.iter().filter(|((pid, _), _)| is_alive(*pid));
        let instances: BTreeMap<_, _> =
            instances.map(|((_, id), stage)| (*id, *stage == Stage::Resumed)).collect();
        let launched = phone
            .core
            .activities
            .supervisor
            .tree
            .records
            .values()
            .filter(|record| record.is_launched());
        assert_eq!(
            instances,
            launched.map(|record| (record.id, record.id == phone.top())).collect()
        );
    }

    fn assert_leaves_nothing(&mut self) {
        let phone = &mut self.phone;
        for stack in phone.core.get_stacks(SHELL).unwrap() {
            for task in stack.tasks {
                phone.act(|core| core.remove_task(SHELL, task.id));
            }
            let _ = phone.call(|core| core.remove_stack(SHELL, stack.id));
        }
        phone.advance(Duration::from_secs(31));
        assert_eq!(phone.tasks(), "Home");
        let activities = &phone.core.activities;
        let supervisor = &activities.supervisor;
        assert_eq!((supervisor.tree.stacks.len(), activities.charges().count()), (1, 1));
        assert!(phone.core.is_idle() && supervisor.waiters.0.is_empty());
    }
}

#[test]
fn any_history_keeps_the_rules_settles_and_leaves_nothing() {
    let seeds = std::env::var("AMSD_SEEDS").map_or(30, |count| count.parse().unwrap());
    for seed in 0..seeds {
        println!("seed {seed}");
        let mut game = Game::new(seed);
        (0..300).for_each(|_| game.play());
        game.assert_settles();
        game.assert_leaves_nothing();
    }
}
