//! Ways to break the protocol.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{mpsc, Barrier};
use std::thread;

use amsd_ipc::call_types::*;
use amsd_ipc::{backend, ActivityManagerProxy, Wire};
use nix::sys::signal::{kill, Signal};

use crate::{tell, Rogue};

/// The package that the tests install beside this one.
const PEER: &str = "test.peer";
const FLOOD_THREADS: usize = 24;

fn peer(class: &str) -> Intent {
    Intent {
        component: Some(ComponentName::new(PEER, format!("{PEER}.{class}"))),
        ..Intent::default()
    }
}

impl Rogue {
    pub fn never_answer(&self) {
        println!("done");
        loop {
            thread::park();
        }
    }

    pub fn attach_again(&self) {
        let own = self.launch.start_seq;
        tell("as itself", self.server.attach_application(&self.thread, &ProcessId(own)));
        tell("as another", self.server.attach_application(&self.thread, &ProcessId(own - 1)));
        tell("as a client", self.server.attach_client(&self.thread, &"rogue".into()));
        tell("to a new server", self.server.reattach(&self.thread, &0, &Vec::new()));
    }

    /// Makes every report twice, and then with the token of another app's activity.
    pub fn answer_wrongly(&self, foreign: ActivityId) {
        for (token, sequence) in
            [self.token, foreign].into_iter().flat_map(|token| (0..40).map(move |it| (token, it)))
        {
            let sequence = self.sequence.saturating_sub(20) + sequence;
            for _ in 0..2 {
                let _ = self.server.activity_resumed(&token, &sequence);
                let _ = self.server.activity_paused(&token, &sequence);
                let _ = self.server.activity_stopped(&token, &sequence, &None);
                let _ = self.server.activity_destroyed(&token, &sequence);
            }
        }
        tell("finish", self.server.finish_activity(&foreign, &0, &None, &true));
        let request = StartRequest { source: Some(foreign), ..StartRequest::new(peer("Main")) };
        tell("start", self.server.start_activity(&request));
    }

    /// Reports its pause only when the server has given up on it and asks it to stop.
    pub fn answer_late(&self) {
        self.server.activity_resumed(&self.token, &self.sequence).unwrap();
        println!("waiting");
        let mut owed = Vec::new();
        for message in &self.inbox {
            let stop = matches!(message, Message::Activity(ActivityMessage::Stop { .. }));
            owed.push(message);
            if stop {
                break;
            }
        }
        owed.iter().for_each(|message| self.answer(message));
    }

    /// Calls without pause from many threads, half of them with parcels near the limit.
    pub fn flood(&self) {
        self.server.activity_resumed(&self.token, &self.sequence).unwrap();
        let running = Barrier::new(FLOOD_THREADS + 1);
        let (server, running) = (&self.server, &running);
        thread::scope(|scope| {
            for index in 0..FLOOD_THREADS {
                scope.spawn(move || {
                    let text = "x".repeat(if index % 2 == 0 { 200_000 } else { 1 });
                    running.wait();
                    loop {
                        let _ = server.get_historical_process_exit_reasons(&text, &1);
                        let _ = call(server, "receiver");
                    }
                });
            }
            running.wait();
            println!("done");
            self.inbox.iter().for_each(|message| self.answer(&message));
        });
    }

    /// Has the server keep some megabytes for it, in small blocks.
    pub fn hoard(&self) -> Result<()> {
        self.server.activity_resumed(&self.token, &self.sequence)?;
        (1..=200).try_for_each(|id| {
            let actions = (0..16).map(|index| format!("test.{id}.{index:01000}")).collect();
            let filter = IntentFilter { actions, ..IntentFilter::default() };
            let (id, flags) = (Some(ReceiverId(id)), receiver_flags::EXPORTED);
            self.server.register_receiver(&id, &filter, &None, &flags).map(drop)
        })
    }

    /// Once it is paused, offers the object `name` as its callback from many threads. Reading it
    /// makes the server call the object's owner.
    pub fn pass_on(&self, name: &str) -> Result<()> {
        const THREADS: usize = 40;
        let object =
            ApplicationThread::from_wire(&backend::cast(backend::wait_for_service(name)?)?)?;
        self.server.activity_resumed(&self.token, &self.sequence)?;
        println!("waiting");
        self.inbox.iter().take(1).for_each(|message| self.answer(&message));
        let (sender, results) = mpsc::channel();
        for _ in 0..THREADS {
            let (server, object, sender) = (self.server.clone(), object.clone(), sender.clone());
            thread::spawn(move || sender.send(server.attach_client(&object, &"rogue".into())));
        }
        results.iter().take(THREADS - 4).for_each(|result| tell("attach", result));
        Ok(())
    }

    /// Is killed while several of its threads are in calls of one kind.
    pub fn die_during(&self, kind: &str) {
        self.server.activity_resumed(&self.token, &self.sequence).unwrap();
        self.server.finish_activity(&self.token, &0, &None, &false).unwrap();
        let (server, (sender, results)) = (&self.server, mpsc::channel());
        thread::scope(|scope| {
            for sender in [sender.clone(), sender.clone(), sender] {
                scope.spawn(move || while sender.send(call(server, kind)).is_ok() {});
            }
            tell(kind, results.iter().take(6).collect::<Result<Vec<()>>>());
            println!("done");
            kill(nix::unistd::getpid(), Signal::SIGKILL).unwrap();
        });
    }
}

/// Makes a call that leaves something behind in the server.
fn call(server: &ActivityManagerProxy, kind: &str) -> Result<()> {
    static IDS: AtomicU64 = AtomicU64::new(1);
    let id = IDS.fetch_add(1, Ordering::Relaxed);
    let uri = || Uri::parse(&format!("content://{PEER}/{id}"));
    match kind {
        "start" => {
            let request =
                StartRequest { wait: Some(WaitId(id)), ..StartRequest::new(peer("Main")) };
            server.start_activity(&request).map(drop)
        }
        "bind" => {
            let (intent, connection, flags) =
                (peer("Service"), ConnectionId(id), bind_flags::AUTO_CREATE);
            server
                .bind_service(&BindRequest {
                    intent,
                    resolved_type: None,
                    connection,
                    flags,
                    activity: None,
                })
                .map(drop)
        }
        "broadcast" => {
            let (intent, result_to) = (peer("Receiver"), Some(WaitId(id)));
            server.broadcast_intent(&BroadcastRequest {
                intent,
                ordered: true,
                result_to,
                ..Default::default()
            })
        }
        "receiver" => {
            let filter =
                IntentFilter { actions: vec!["test.NEVER".into()], ..IntentFilter::default() };
            let flags = receiver_flags::EXPORTED;
            server.register_receiver(&Some(ReceiverId(id)), &filter, &None, &flags).map(drop)
        }
        "provider" => server.get_content_provider(&PEER.into(), &true, &WaitId(id)),
        "type" => server.get_provider_mime_type(&uri(), &WaitId(id)),
        "observer" => server.register_content_observer(&ObserverId(id), &uri(), &true),
        "query" => server.get_running_app_processes().map(drop),
        _ => panic!("unknown kind of call {kind:?}"),
    }
}
