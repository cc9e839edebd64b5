//! The random moves of a game. Any call may be refused, as one for a package that is gone is.

use std::time::Duration;

use amsd_model::intent::flags::*;
use amsd_model::protocol::bind_flags::*;
use amsd_model::protocol::*;
use amsd_model::*;

use super::{package, Game, ACTIONS, ACTIVITIES, PACKAGES, SERVICES};
use crate::testing::{Stage, SHELL};
use crate::{Event, Pressure};

impl Game {
    pub fn play(&mut self) {
        let caller = self.any_caller();
        match self.rng.below(24) {
            0..=1 => self.use_activities(caller),
            2..=3 => self.start_or_stop_service(caller),
            4..=5 => self.bind_or_unbind(caller),
            6..=8 => self.use_broadcasts(caller),
            9..=10 => self.use_providers(caller),
            11 => self.use_pending_intents(caller),
            12..=13 => self.go_wrong(),
            _ => self.let_apps_run(),
        }
    }

    fn any<T: Clone>(&mut self, items: &[T]) -> T {
        self.rng.pick(items).unwrap()
    }

    fn some_of<T: Copy + Default + std::ops::BitOr<Output = T>>(&mut self, flags: &[T]) -> T {
        flags.iter().filter(|_| self.rng.one_in(4)).fold(T::default(), |all, flag| all | *flag)
    }

    fn next_id<T: Id>(&mut self) -> T {
        self.serial += 1;
        self.serial.into()
    }

    /// One of the last ids that were chosen, whatever for.
    fn recent_id<T: Id>(&mut self) -> T {
        self.serial.saturating_sub(self.rng.below(6) as u64).into()
    }

    /// An attached process of an app, or else the shell.
    fn any_caller(&mut self) -> Caller {
        let callers = self.sim.processes.values().map(|process| process.caller);
        let apps =
            callers.filter(|it| it.uid != SYSTEM_UID && self.sim.core.process_of(*it).is_some());
        let apps = Vec::from_iter(apps.chain([self.shell]));
        self.any(&apps)
    }

    /// An intent for one of `classes`, which may grant a URI of the caller's.
    fn intent_for(&mut self, caller: Caller, classes: &[&str]) -> Intent {
        let intent = Intent::explicit(ComponentName::new(self.any(&PACKAGES), self.any(classes)));
        let own = self.sim.core.packages_of_uid(caller.uid).next().map(|it| it.info.name.clone());
        match own.filter(|_| self.rng.one_in(2)) {
            Some(own) => {
                let uri = format!("content://{own}/{}", self.rng.below(2));
                intent.with_data(uri).with_flags(GRANT_READ_URI_PERMISSION)
            }
            None => intent,
        }
    }

    fn activity_of(&mut self, caller: Caller) -> Option<ActivityId> {
        let instances = self.sim.activities.instances.iter();
        let own =
            instances.filter(|((pid, _), stage)| *pid == caller.pid && **stage != Stage::Created);
        self.rng.pick(&Vec::from_iter(own.map(|((_, id), _)| *id)))
    }

    fn use_activities(&mut self, caller: Caller) {
        let source = self.activity_of(caller);
        let request =
            StartRequest { source, ..StartRequest::new(self.intent_for(caller, &ACTIVITIES)) };
        let key = self.any(&[keys::BACK, keys::HOME]);
        let task = self.rng.pick(&self.sim.core.get_tasks(SHELL, 10).unwrap()).map(|task| task.id);
        let choice = self.rng.below(6);
        let _ = self.sim.call(|core| match (choice, source, task) {
            (0, Some(token), _) => core.finish_activity(caller, token, RESULT_OK, None, false),
            (1, _, Some(task)) => core.remove_task(SHELL, task).map(drop),
            (2, ..) => core.inject_key(SHELL, key),
            _ => core.start_activity(caller, request).map(drop),
        });
    }

    fn start_or_stop_service(&mut self, caller: Caller) {
        let intent = self.intent_for(caller, &SERVICES);
        let own = self.witness.services_of(self.sim.core.process_of(caller).unwrap());
        let own = self.rng.pick(&own);
        let start_id = self.any(&[None, Some(1), Some(2)]);
        let (choice, foreground) = (self.rng.below(8), self.rng.one_in(5));
        let _ = self.sim.call(|core| match (choice, own) {
            (0, Some(token)) => core.stop_self(caller, token, start_id).map(drop),
            (1, Some(token)) => core.start_foreground(caller, token, 1, 0),
            (2, Some(token)) => core.stop_foreground(caller, token),
            (3 | 4, _) => core.stop_service(caller, intent, None).map(drop),
            _ => core.start_service(caller, intent, None, foreground).map(drop),
        });
    }

    fn bind_or_unbind(&mut self, caller: Caller) {
        if let Some((caller, connection)) =
            self.rng.pick(&self.witness.connections).filter(|_| self.rng.one_in(3))
        {
            let _ = self.sim.call(|core| core.unbind_service(caller, connection));
            return;
        }
        let ranks = [
            ABOVE_CLIENT,
            WAIVE_PRIORITY,
            IMPORTANT,
            ADJUST_WITH_ACTIVITY,
            NOT_FOREGROUND,
            ALLOW_OOM_MANAGEMENT,
        ];
        let connection = self.next_id();
        let request = BindRequest {
            intent: self.intent_for(caller, &SERVICES),
            resolved_type: None,
            connection,
            flags: self.some_of(&ranks) | self.any(&[0, AUTO_CREATE, AUTO_CREATE]),
            activity: self.activity_of(caller),
        };
        if self.sim.call(|core| core.bind_service(caller, request)) == Ok(true) {
            self.witness.connections.push((caller, connection));
        }
    }

    fn use_broadcasts(&mut self, caller: Caller) {
        let (action, receiver) = (self.any(&ACTIONS), ReceiverId(1 + self.rng.below(3) as u64));
        let filter = IntentFilter::new(action).with_priority(self.any(&[0, 2]));
        match self.rng.below(8) {
            0 | 1 => {
                _ = self
                    .sim
                    .call(|core| core.register_receiver(caller, Some(receiver), filter, None, 0))
            }
            2 => _ = self.sim.call(|core| core.unregister_receiver(caller, receiver)),
            3 | 4 => {
                // It stays in the list, so that it may be finished again.
                let unfinished = &self.sim.broadcasts.unfinished;
                let Some((caller, delivery)) =
                    self.rng.pick(&unfinished[unfinished.len().saturating_sub(4)..])
                else {
                    return;
                };
                let _ = self
                    .sim
                    .call(|core| core.finish_receiver(caller, delivery, Default::default(), false));
            }
            _ => self.send_broadcast(caller, action),
        }
    }

    fn send_broadcast(&mut self, caller: Caller, action: &str) {
        let wait: WaitId = self.next_id();
        let explicit = self.rng.one_in(3);
        let intent = if explicit {
            self.intent_for(caller, &[".R", ".FarReceiver"])
        } else {
            Intent::new(action)
        };
        let flags = self.some_of(&[
            RECEIVER_FOREGROUND,
            RECEIVER_REPLACE_PENDING,
            INCLUDE_STOPPED_PACKAGES,
        ]);
        let ordered = self.rng.one_in(2);
        let request = BroadcastRequest {
            ordered,
            sticky: !explicit && self.rng.one_in(6),
            result_to: (ordered || self.rng.one_in(4)).then_some(wait),
            ..intent.with_flags(flags).with_extra("serial", wait.0 as i64).into()
        };
        let awaited = request.result_to;
        if self.sim.call(|core| core.broadcast_intent(caller, request)).is_ok() {
            self.witness.awaited.extend(awaited.map(|wait| (wait, caller)));
        }
    }

    fn use_providers(&mut self, caller: Caller) {
        let authority = format!("{}{}", self.any(&PACKAGES), self.any(&["", ".open", ".open"]));
        let uri = Uri::from(format!("content://{authority}/0"));
        let (wait, observer, stable) = (self.next_id(), self.recent_id(), self.rng.one_in(2));
        let held =
            self.rng.pick(&self.witness.providers_of(self.sim.core.process_of(caller).unwrap()));
        let choice = self.rng.below(9);
        let awaits = self.sim.call(|core| match (choice, held) {
            (0, Some(provider)) => core.release_content_provider(caller, provider).map(|()| false),
            (1, Some(provider)) => {
                core.ref_content_provider(caller, provider, stable).map(|()| false)
            }
            (2, _) => core.register_content_observer(caller, observer, uri, stable).map(|()| false),
            (3, _) => core.notify_change(caller, uri, None, 0).map(|()| false),
            (4, _) => core.get_provider_mime_type(caller, uri, wait).map(|()| true),
            _ => core.get_content_provider(caller, authority, stable, wait).map(|()| true),
        });
        if awaits == Ok(true) {
            self.witness.awaited.insert(wait, caller);
        }
    }

    fn use_pending_intents(&mut self, caller: Caller) {
        use PendingIntentKind::*;
        if let Some(token) = self.rng.pick(&self.pending_intents).filter(|_| self.rng.one_in(2)) {
            let wait = self.next_id();
            if self
                .sim
                .call(|core| core.send_pending_intent(caller, token, 0, None, Some(wait)))
                .is_ok()
            {
                self.witness.awaited.insert(wait, caller);
            }
            return;
        }
        let (kind, class) = self.any(&[
            (Activity, ".Main"),
            (Broadcast, ".R"),
            (Service, ".S"),
            (ForegroundService, ".Remote"),
        ]);
        let flags = pending_flags::IMMUTABLE
            | self.some_of(&[
                pending_flags::ONE_SHOT,
                pending_flags::CANCEL_CURRENT,
                pending_flags::UPDATE_CURRENT,
            ]);
        let intent = self.intent_for(caller, &[class]);
        let request =
            PendingIntentRequest { kind, request_code: 0, intent, resolved_type: None, flags };
        let fresh = self.next_id::<WaitId>().0.into();
        self.pending_intents.extend(
            self.sim.call(|core| core.get_pending_intent(caller, request, fresh)).ok().flatten(),
        );
    }

    fn go_wrong(&mut self) {
        let apps =
            self.sim.processes.iter().filter(|(_, process)| process.caller.uid != SYSTEM_UID);
        let Some(app) = self.rng.pick(&Vec::from_iter(apps.map(|(id, _)| *id))) else { return };
        let (name, pressure) =
            (self.any(&PACKAGES), self.any(&[Pressure::Low, Pressure::Critical]));
        let time = Duration::from_secs(self.any(&[1, 2, 11, 65]));
        let sim = &mut self.sim;
        match self.rng.below(16) {
            0..=3 => sim.kill(app),
            4 | 5 => sim.crash(app, "boom"),
            6 => sim.call(|core| core.force_stop_package(SHELL, name.into())).unwrap(),
            7 => _ = sim.pm_install(package(name)).unwrap(),
            8 => {
                sim.call(|core| core.uninstall_package(SHELL, name.into(), false)).unwrap();
                sim.pm_install(package(name)).unwrap();
            }
            9 => sim.event(Event::MemoryPressure(pressure)),
            10 => _ = sim.hung.insert(app),
            11 => sim.hung.clear(),
            12 => sim.restart_server(),
            _ => sim.advance(time),
        }
    }

    fn let_apps_run(&mut self) {
        for _ in 0..=self.rng.below(8) {
            self.sim.fork();
            if let Some(process) = self.rng.pick(&self.sim.runnable()) {
                self.sim.run_one(process);
            }
        }
    }
}
