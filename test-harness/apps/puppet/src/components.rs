//! Every kind of component, with each callback recorded and scripted.

use std::fs::File;

use amsd_app::binder::Binder;
use amsd_app::content::{ContentValues, Cursor, FileMode, Query, Selection};
use amsd_app::*;
use puppet_protocol::{Action, Event};

use crate::perform::{event, receive, Scene};
use crate::stage::{last_part, own_object, stage, LiveActivity};

#[derive(Default)]
pub(crate) struct Puppet {}

/// The context of a component, which knows what to call its events and where they play.
trait Player {
    fn scene(&self) -> (Scene<'_>, &str, u64);

    /// Plays `callback` with the arguments that `details` holds.
    fn play(&self, callback: &str, details: Event) -> Option<Action> {
        let (scene, class, id) = self.scene();
        let Event { intent, state, args, .. } = details;
        scene.play(Event { intent, state, args, ..event(class, id, callback) })
    }
}

impl Player for Context {
    fn scene(&self) -> (Scene<'_>, &str, u64) {
        (Scene::new(*self), "Application", 0)
    }
}

impl Player for ActivityContext {
    fn scene(&self) -> (Scene<'_>, &str, u64) {
        let scene = Scene { activity: Some(self.clone()), ..Scene::new(**self) };
        (scene, last_part(self.component()), self.token().0)
    }
}

impl Player for ServiceContext {
    fn scene(&self) -> (Scene<'_>, &str, u64) {
        let scene = Scene { service: Some(self.clone()), ..Scene::new(**self) };
        (scene, last_part(self.component()), self.token().0)
    }
}

impl Player for ProviderContext {
    fn scene(&self) -> (Scene<'_>, &str, u64) {
        (Scene::new(**self), last_part(self.component()), self.token().0)
    }
}

impl Player for InstrumentationContext {
    fn scene(&self) -> (Scene<'_>, &str, u64) {
        (Scene { runner: Some(self), ..Scene::new(**self) }, "Instrumentation", 0)
    }
}

fn ints<const N: usize>(args: [(&str, i32); N]) -> Event {
    let args = args.into_iter().fold(Bundle::new(), |all, (name, value)| all.with(name, value));
    Event { args, ..Event::default() }
}

fn intent(intent: &Intent) -> Event {
    Event { intent: Some(intent.clone()), ..Event::default() }
}

fn access(cx: &ProviderContext, uri: &Uri) -> Event {
    let args = Bundle::new().with("uri", uri.as_str()).with("uid", cx.calling_uid() as i32);
    Event { args, ..Event::default() }
}

/// Callbacks with no argument worth recording. The word after `=>` is an activity's new stage.
macro_rules! plain {
    ($context:ty: $($method:ident($($type:ty)?) $name:literal $(=> $stage:literal)?,)*) => {
        $(fn $method(&mut self, cx: &$context $(, _: $type)?) {
            $(stage().activities.entry(cx.token()).and_modify(|it| it.stage = $stage);)?
            cx.play($name, Event::default());
        })*

        fn on_trim_memory(&mut self, cx: &$context, level: i32) {
            cx.play("onTrimMemory", ints([("level", level)]));
        }

        fn on_low_memory(&mut self, cx: &$context) {
            cx.play("onLowMemory", Event::default());
        }

        fn on_configuration_changed(&mut self, cx: &$context, _: &Configuration) {
            cx.play("onConfigurationChanged", Event::default());
        }
    };
}

impl Application for Puppet {
    plain! { Context: on_create() "onCreate", }
}

impl Activity for Puppet {
    plain! { ActivityContext:
        on_restart() "onRestart",
        on_start() "onStart" => "STARTED",
        on_post_create() "onPostCreate",
        on_resume() "onResume" => "RESUMED",
        on_user_leave_hint() "onUserLeaveHint",
        on_pause() "onPause" => "PAUSED",
        on_stop() "onStop" => "STOPPED",
    }

    fn on_create(&mut self, cx: &ActivityContext, saved: Option<&Bundle>) {
        let to_save = saved.cloned().unwrap_or_default();
        stage()
            .activities
            .insert(cx.token(), LiveActivity { cx: cx.clone(), stage: "CREATED", to_save });
        cx.play("onCreate", Event { state: saved.cloned(), ..intent(cx.intent()) });
    }

    fn on_restore_instance_state(&mut self, cx: &ActivityContext, saved: &Bundle) {
        cx.play("onRestoreInstanceState", Event { state: Some(saved.clone()), ..Event::default() });
    }

    fn on_new_intent(&mut self, cx: &ActivityContext, new: Intent) {
        cx.play("onNewIntent", intent(&new));
    }

    fn on_activity_result(&mut self, cx: &ActivityContext, result: ActivityResult) {
        let codes = ints([("request", result.request_code), ("code", result.result_code)]);
        cx.play("onActivityResult", Event { intent: result.data, ..codes });
    }

    fn on_top_resumed_activity_changed(&mut self, cx: &ActivityContext, on_top: bool) {
        cx.play(&format!("onTopResumedActivityChanged({on_top})"), Event::default());
    }

    fn on_save_instance_state(&mut self, cx: &ActivityContext, state: &mut Bundle) {
        cx.play("onSaveInstanceState", Event::default());
        state.clone_from(&stage().activities[&cx.token()].to_save);
    }

    fn on_destroy(&mut self, cx: &ActivityContext) {
        cx.play("onDestroy", Event::default());
        stage().activities.remove(&cx.token());
    }

    fn on_key_down(&mut self, cx: &ActivityContext, code: i32) -> bool {
        matches!(cx.play("onKeyDown", ints([("key", code)])), Some(Action::ReturnTrue))
    }

    fn dump(&self, cx: &ActivityContext) -> String {
        cx.play("dump", Event::default());
        "played by the puppet".into()
    }
}

impl Service for Puppet {
    plain! { ServiceContext: }

    fn on_create(&mut self, cx: &ServiceContext) {
        stage().services.insert(cx.token(), cx.clone());
        cx.play("onCreate", Event::default());
    }

    fn on_start_command(&mut self, cx: &ServiceContext, start: StartCommand) -> StartMode {
        let numbers = ints([("start_id", start.id), ("flags", start.flags as i32)]);
        match cx.play("onStartCommand", Event { intent: start.intent, ..numbers }) {
            Some(Action::ReturnMode(mode)) => mode,
            _ => StartMode::Sticky,
        }
    }

    fn on_bind(&mut self, cx: &ServiceContext, bound: &Intent) -> Option<Binder> {
        let null = matches!(cx.play("onBind", intent(bound)), Some(Action::ReturnNull));
        (!null).then(|| own_object(**cx).as_binder())
    }

    fn on_unbind(&mut self, cx: &ServiceContext, bound: &Intent) -> bool {
        matches!(cx.play("onUnbind", intent(bound)), Some(Action::ReturnTrue))
    }

    fn on_rebind(&mut self, cx: &ServiceContext, bound: &Intent) {
        cx.play("onRebind", intent(bound));
    }

    fn on_task_removed(&mut self, cx: &ServiceContext, base: &Intent) {
        cx.play("onTaskRemoved", intent(base));
    }

    fn on_destroy(&mut self, cx: &ServiceContext) {
        cx.play("onDestroy", Event::default());
        stage().services.remove(&cx.token());
    }

    fn dump(&self, cx: &ServiceContext) -> String {
        cx.play("dump", Event::default());
        format!("puppet service {}", cx.token())
    }
}

impl BroadcastReceiver for Puppet {
    fn on_receive(&mut self, cx: &Context, broadcast: Broadcast) {
        let name = broadcast.intent().component.clone().unwrap_or_default();
        receive(*cx, last_part(&name), broadcast);
    }
}

/// Plays a write, and tells the observers of its URI.
fn write(cx: &ProviderContext, callback: &str, uri: &Uri, flags: u32) -> Result<usize> {
    cx.play(callback, access(cx, uri));
    cx.content_resolver().notify_change(uri, flags).map(|()| 1)
}

impl ContentProvider for Puppet {
    fn on_create(&mut self, cx: &ProviderContext) -> Result<()> {
        cx.play("onCreate", Event::default());
        Ok(())
    }

    fn query(&self, cx: &ProviderContext, uri: &Uri, _: &Query) -> Result<Cursor> {
        cx.play("query", access(cx, uri));
        let rows = uri.query_parameter("rows").and_then(|rows| rows.parse().ok()).unwrap_or(1i64);
        let mut cursor = Cursor::new(["_id", "uri"]);
        (1..=rows).try_for_each(|id| cursor.add_row([id.into(), uri.as_str().into()]))?;
        Ok(cursor)
    }

    fn insert(&self, cx: &ProviderContext, uri: &Uri, _: &ContentValues) -> Result<Option<Uri>> {
        write(cx, "insert", uri, notify::INSERT).map(|_| Some(uri.with_appended_path("1")))
    }

    fn update(
        &self,
        cx: &ProviderContext,
        uri: &Uri,
        _: &ContentValues,
        _: &Selection,
    ) -> Result<usize> {
        write(cx, "update", uri, notify::UPDATE)
    }

    fn delete(&self, cx: &ProviderContext, uri: &Uri, _: &Selection) -> Result<usize> {
        write(cx, "delete", uri, notify::DELETE)
    }

    fn get_type(&self, cx: &ProviderContext, uri: &Uri) -> Option<String> {
        match cx.play("getType", access(cx, uri)) {
            Some(Action::ReturnType(mime_type)) => Some(mime_type),
            _ => None,
        }
    }

    fn call(
        &self,
        cx: &ProviderContext,
        method: &str,
        _: Option<&str>,
        extras: &Bundle,
    ) -> Result<Bundle> {
        let args = Bundle::new().with("method", method).with("uid", cx.calling_uid() as i32);
        cx.play("call", Event { args, state: Some(extras.clone()), ..Event::default() });
        Ok(extras.clone())
    }

    fn open_file(&self, cx: &ProviderContext, uri: &Uri, mode: FileMode) -> Result<File> {
        cx.play("openFile", access(cx, uri));
        let name = uri.last_path_segment().filter(|name| !name.contains('/')).unwrap_or_default();
        let file = mode.open_options().open(cx.data_dir().unwrap_or("".as_ref()).join(&*name));
        file.map_err(|error| Error::illegal_argument(format!("{uri}: {error}")))
    }

    fn on_trim_memory(&self, cx: &ProviderContext, level: i32) {
        cx.play("onTrimMemory", ints([("level", level)]));
    }

    fn on_low_memory(&self, cx: &ProviderContext) {
        cx.play("onLowMemory", Event::default());
    }
}

impl Instrumentation for Puppet {
    fn run(&self, cx: &InstrumentationContext) -> (i32, Bundle) {
        cx.play("run", Event { state: Some(cx.arguments().clone()), ..Event::default() });
        (RESULT_OK, cx.arguments().clone())
    }
}
