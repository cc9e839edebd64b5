//! A test app without the SDK, which breaks the protocol and tries its sandbox.
//!
//! `am start -n test.rogue/.Main -a ACT [--es with TEXT]` chooses what it does in place of
//! onResume. It prints what came of that, and then `done`, which reach the log with the tag `stdio`.

mod protocol;
mod sandbox;

use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};

use amsd_ipc::call_types::*;
use amsd_ipc::{backend, ActivityManagerProxy, Inbox};
use amsd_sys::LaunchEnv;

/// An attached process that has been asked to resume its activity.
struct Rogue {
    launch: LaunchEnv,
    server: ActivityManagerProxy,
    thread: ApplicationThread,
    inbox: Receiver<Message>,
    token: ActivityId,
    sequence: u64,
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let launch = LaunchEnv::from_env()?;
    backend::open(&launch.binder_device, 0)?;
    let server =
        ActivityManagerProxy::from_binder(backend::wait_for_service(&launch.service_name)?)?;
    let (sender, inbox) = mpsc::channel();
    let in_order = Arc::new(Mutex::new(Inbox::default()));
    let receive = move |transaction| {
        in_order.lock().unwrap().accept(transaction, |message| drop(sender.send(message)));
    };
    let thread = ApplicationThread::new(receive.clone());
    receive(server.attach_application(&thread, &ProcessId(launch.start_seq))?);

    backend::start_thread_pool();

    let mut intent = Intent::default();
    let (token, sequence) = loop {
        match inbox.recv()? {
            Message::Activity(ActivityMessage::Launch(launch)) => intent = launch.intent,
            Message::Activity(ActivityMessage::Resume { token, sequence }) => {
                break (token, sequence)
            }
            _ => {}
        }
    };
    let rogue = Rogue { launch, server, thread, inbox, token, sequence };
    let with = intent.extras.get_string("with").unwrap_or_default();
    match intent.action.as_deref().unwrap_or_default() {
        "never-answer" => rogue.never_answer(),
        "attach-again" => rogue.attach_again(),
        "answer-wrongly" => rogue.answer_wrongly(ActivityId(with.parse()?)),
        "answer-late" => rogue.answer_late(),
        "flood" => rogue.flood(),
        "hoard" => rogue.hoard()?,
        "pass-on" => rogue.pass_on(with)?,
        "die-during" => rogue.die_during(with),
        "sh" => sandbox::shell(with)?,
        "connect" => sandbox::connect(with),
        "register" => sandbox::register(with, &rogue.thread),
        "freeze" => sandbox::freeze(&rogue.launch, with.parse()?)?,
        "unshare" => sandbox::unshare(),
        act => panic!("unknown act {act:?}"),
    }
    let _ = rogue.server.activity_resumed(&token, &sequence);
    println!("done");
    rogue.inbox.iter().for_each(|message| rogue.answer(&message));
    Ok(())
}

impl Rogue {
    /// As an app that behaves.
    fn answer(&self, message: &Message) {
        let Message::Activity(message) = message else { return };
        let _ = match message {
            ActivityMessage::Resume { token, sequence } => {
                self.server.activity_resumed(token, sequence)
            }
            ActivityMessage::Pause { token, sequence, .. } => {
                self.server.activity_paused(token, sequence)
            }
            ActivityMessage::Stop { token, sequence } => {
                self.server.activity_stopped(token, sequence, &None)
            }
            ActivityMessage::Destroy { token, sequence } => {
                self.server.activity_destroyed(token, sequence)
            }
            _ => Ok(()),
        };
    }
}

/// Prints what came of an attempt.
fn tell<T, E: std::fmt::Display>(attempt: &str, result: std::result::Result<T, E>) {
    match result {
        Ok(_) => println!("{attempt}: allowed"),
        Err(error) => println!("{attempt}: {error}"),
    }
}
