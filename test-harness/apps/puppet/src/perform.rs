//! Carries actions out, through the SDK as any app would.

use std::io::{Read, Write};
use std::sync::{Condvar, Mutex};

use amsd_app::binder::{cast, from_status};
use amsd_app::content::{ContentValues, FileMode, Query, Selection};
use amsd_app::*;
use nix::sys::signal::{raise, Signal};
use puppet_protocol::aidl::amsd::puppet::IPuppet::IPuppet;
use puppet_protocol::{decode, Action, Event, Holding, Outcome, State, Target};

use crate::stage::{record, stage};

/// Releases that no hang has used up yet.
static RELEASES: Mutex<usize> = Mutex::new(0);
static RELEASED: Condvar = Condvar::new();

/// Where actions are performed, and what they leave for the callback to return.
pub(crate) struct Scene<'a> {
    pub cx: Context,
    pub activity: Option<ActivityContext>,
    pub service: Option<ServiceContext>,
    pub runner: Option<&'a InstrumentationContext>,
    pub broadcast: Option<Broadcast>,
    pub returned: Option<Action>,
}

fn needs<T>(part: Option<T>, what: &str) -> Result<T> {
    part.ok_or_else(|| Error::illegal_state(format!("the puppet has no {what} here")))
}

fn hold(name: String, holding: Holding, handle: impl Send + 'static) -> Outcome {
    let older = stage().held.insert(name, (holding, Box::new(handle)));
    drop(older);
    Outcome::Done
}

fn done<T>(_: T) -> Outcome {
    Outcome::Done
}

fn values(columns: &[(String, String)]) -> ContentValues {
    columns.iter().fold(ContentValues::new(), |values, (name, value)| values.with(name, value))
}

fn io(error: std::io::Error) -> Error {
    Error::illegal_state(error.to_string())
}

pub(crate) fn event(class: &str, id: impl Into<u64>, callback: &str) -> Event {
    let pid = std::process::id() as Pid;
    Event { pid, class: class.into(), id: id.into(), callback: callback.into(), ..Event::default() }
}

fn with_result(event: Event, result: BroadcastResult) -> Event {
    let mut args = event.args.with("code", result.code);
    result.data.into_iter().for_each(|data| args.put("data", data));
    Event { args, state: result.extras, ..event }
}

/// Plays `onReceive`, for a manifest receiver or a registered one.
pub(crate) fn receive(cx: Context, class: &str, broadcast: Broadcast) {
    let args = Bundle::new()
        .with("ordered", broadcast.is_ordered())
        .with("sticky", broadcast.is_initial_sticky());
    let event =
        Event { intent: Some(broadcast.intent().clone()), args, ..event(class, 0u64, "onReceive") };
    let event = with_result(event, broadcast.result().clone());
    Scene { broadcast: Some(broadcast), ..Scene::new(cx) }.play(event);
}

impl Scene<'_> {
    pub fn new(cx: Context) -> Self {
        Self { cx, activity: None, service: None, runner: None, broadcast: None, returned: None }
    }

    pub fn of(cx: Context, target: Target) -> Result<Self> {
        let (mut scene, stage) = (Self::new(cx), stage());
        match target {
            Target::Process => {}
            Target::Activity(id) => {
                scene.activity = Some(needs(stage.activities.get(&id), "such activity")?.cx.clone())
            }
            Target::Service(id) => {
                scene.service = Some(needs(stage.services.get(&id), "such service")?.clone())
            }
        }
        Ok(scene)
    }

    /// Records a callback, performs the test's script for it, and gives its `Return…` action.
    pub fn play(mut self, callback: Event) -> Option<Action> {
        let target = match (&self.activity, &self.service) {
            (Some(activity), _) => Target::Activity(activity.token()),
            (_, Some(service)) => Target::Service(service.token()),
            _ => Target::Process,
        };
        for action in record(self.cx, &callback, target) {
            if let Err(error) = self.perform(action) {
                let args = Bundle::new().with("message", error.message);
                record(
                    self.cx,
                    &Event { args, ..event(&callback.class, callback.id, "failed") },
                    target,
                );
            }
        }
        self.returned
    }

    pub fn perform(&mut self, action: Action) -> Result<Outcome> {
        let (cx, resolver) = (self.cx, self.cx.content_resolver());
        let activity = needs(self.activity.as_ref(), "activity");
        let service = needs(self.service.as_ref(), "service");
        let broadcast = needs(self.broadcast.as_mut(), "broadcast");
        Ok(match action {
            Action::StartActivity(intent) => Outcome::Started(match activity {
                Ok(activity) => activity.start_activity(intent)?,
                Err(_) => cx.start_activity(intent)?,
            }),
            Action::StartActivityForResult(intent, code) => {
                Outcome::Started(activity?.start_activity_for_result(intent, code)?)
            }
            Action::StartActivityIfNeeded(intent) => {
                Outcome::Bool(activity?.start_activity_if_needed(intent)?)
            }
            Action::StartActivities(intents) => {
                Outcome::Started(activity?.start_activities(intents)?)
            }
            Action::SetResult(code, data) => {
                activity.map(|it| it.set_result(code, data)).map(done)?
            }
            Action::Finish => activity?.finish().map(done)?,
            Action::FinishAffinity => activity?.finish_affinity().map(done)?,
            Action::FinishAndRemoveTask => activity?.finish_and_remove_task().map(done)?,
            Action::Recreate => activity.map(ActivityContext::recreate).map(done)?,
            Action::MoveTaskToBack(non_root) => {
                Outcome::Bool(activity?.move_task_to_back(non_root)?)
            }
            Action::Save(state) => {
                needs(stage().activities.get_mut(&activity?.token()), "activity")?.to_save = state;
                Outcome::Done
            }

            Action::StartService(intent) => cx.start_service(intent).map(done)?,
            Action::StartForegroundService(intent) => {
                cx.start_foreground_service(intent).map(done)?
            }
            Action::StopService(intent) => Outcome::Bool(cx.stop_service(intent)?),
            Action::StopSelf(None) => service?.stop_self().map(|()| Outcome::Bool(true))?,
            Action::StopSelf(Some(id)) => Outcome::Bool(service?.stop_self_result(id)?),
            Action::StartForeground => service?.start_foreground(1).map(done)?,
            Action::StopForeground => service?.stop_foreground().map(done)?,
            Action::Bind(name, intent, flags) => {
                let own = name.clone();
                let on_event = move |event| on_connection(cx, &own, event);
                let connection = match activity {
                    Ok(activity) => activity.bind_service(intent, flags, on_event)?,
                    Err(_) => cx.bind_service(intent, flags, on_event)?,
                };
                hold(name, Holding::Connection { connected: false }, connection)
            }
            Action::CallService(name) => {
                let binder = needs(stage().connected.get(&name).cloned(), "connected service")?;
                let state =
                    cast::<dyn IPuppet>(binder)?.state().and_then(|it| decode::<State>(&it));
                Outcome::Number(state.map_err(from_status)?.pid.into())
            }

            Action::SendBroadcast(request) => cx.send_broadcast(request).map(done)?,
            Action::SendOrderedBroadcast(name, request) => {
                let on_result = move |result| {
                    Scene::new(cx).play(with_result(event(&name, 0u64, "onResult"), result));
                };
                cx.send_ordered_broadcast(request, on_result).map(done)?
            }
            Action::RegisterReceiver(name, filter, permission, flags) => {
                let own = name.clone();
                let on_receive = move |broadcast| receive(cx, &own, broadcast);
                let receiver = cx
                    .activity_manager()
                    .register_receiver(filter, permission, flags, on_receive)?;
                hold(name, Holding::Receiver, receiver)
            }

            Action::Acquire(name, authority, true) => {
                hold(name, Holding::Provider, resolver.acquire(&authority)?)
            }
            Action::Acquire(name, authority, false) => {
                hold(name, Holding::Provider, resolver.acquire_unstable(&authority)?)
            }
            Action::Observe(name, uri, descendants) => {
                let own = name.clone();
                let observer =
                    resolver.register_observer(&uri, descendants, move |uri, flags| {
                        let args =
                            Bundle::new().with("uri", uri.as_str()).with("flags", flags as i32);
                        Scene::new(cx).play(Event { args, ..event(&own, 0u64, "onChange") });
                    })?;
                hold(name, Holding::Observer, observer)
            }
            Action::Query(uri) => {
                let cursor = resolver.query(&uri, &Query::all())?;
                let rows =
                    cursor.rows().map(|row| row.iter().map(|(_, cell)| cell.to_string()).collect());
                Outcome::Rows(rows.collect())
            }
            Action::Insert(uri, columns) => {
                let new = resolver.insert(&uri, &values(&columns))?;
                Outcome::Text(new.map(|uri| uri.as_str().into()).unwrap_or_default())
            }
            Action::Update(uri, columns) => {
                Outcome::Number(resolver.update(&uri, &values(&columns), &Selection::all())? as i64)
            }
            Action::Delete(uri) => {
                Outcome::Number(resolver.delete(&uri, &Selection::all())? as i64)
            }
            Action::Call(uri, method, arg, extras) => {
                Outcome::Bundle(resolver.call(&uri, &method, arg.as_deref(), &extras)?)
            }
            Action::GetType(uri) => Outcome::Text(resolver.get_type(&uri)?.unwrap_or_default()),
            Action::ReadFile(uri) => {
                let mut text = String::new();
                resolver.open_file(&uri, FileMode::Read)?.read_to_string(&mut text).map_err(io)?;
                Outcome::Text(text)
            }
            Action::WriteFile(uri, text) => {
                let mut file = resolver.open_file(&uri, FileMode::WriteTruncate)?;
                file.write_all(text.as_bytes()).map(done).map_err(io)?
            }

            Action::Drop(name) => {
                let mut stage = stage();
                let (held, _binder) = (stage.held.remove(&name), stage.connected.remove(&name));
                drop(stage);
                needs(held, "such name").map(done)?
            }

            Action::ReturnMode(_)
            | Action::ReturnNull
            | Action::ReturnTrue
            | Action::ReturnType(_) => done(self.returned.replace(action)),
            Action::SetBroadcastResult(result) => {
                broadcast.map(|it| it.set_result(result)).map(done)?
            }
            Action::AbortBroadcast => broadcast.map(Broadcast::abort).map(done)?,
            Action::GoAsync(name) => {
                hold(name, Holding::Broadcast, needs(self.broadcast.take(), "broadcast")?)
            }
            Action::SendStatus(code, results) => {
                needs(self.runner, "runner")?.send_status(code, results).map(done)?
            }

            Action::Hang => {
                *RELEASED
                    .wait_while(RELEASES.lock().unwrap(), |releases| *releases == 0)
                    .unwrap() -= 1;
                Outcome::Done
            }
            Action::Spin => {
                while *RELEASES.lock().unwrap() == 0 {
                    (0..1000).for_each(|_| std::hint::black_box(()));
                }
                self.perform(Action::Hang)?
            }
            Action::Release => {
                *RELEASES.lock().unwrap() += 1;
                RELEASED.notify_one();
                Outcome::Done
            }
            Action::Allocate(megabytes) => {
                done(std::hint::black_box(vec![1u8; megabytes << 20].leak()))
            }
            Action::Panic(message) => panic!("{message}"),
            Action::Signal(number) => {
                // The handler that Rust installs for SIGSEGV and SIGBUS lets the first one pass.
                let raised = Signal::try_from(number).and_then(|signal| {
                    raise(signal).and_then(|()| match signal {
                        Signal::SIGSEGV | Signal::SIGBUS => raise(signal),
                        _ => Ok(()),
                    })
                });
                raised.map(done).map_err(|errno| io(errno.into()))?
            }
            Action::Exit(status) => std::process::exit(status),
        })
    }
}

fn on_connection(cx: Context, name: &str, what: ServiceEvent) {
    let (callback, binder) = match what {
        ServiceEvent::Connected(_, binder) => ("onServiceConnected", Some(binder)),
        ServiceEvent::NullBinding(_) => ("onNullBinding", None),
        ServiceEvent::Disconnected(_) => ("onServiceDisconnected", None),
        ServiceEvent::BindingDied(_) => ("onBindingDied", None),
    };
    let _older = match binder {
        Some(binder) => stage().connected.insert(name.into(), binder),
        None => stage().connected.remove(name),
    };
    Scene::new(cx).play(event(name, 0u64, callback));
}
