//! Plays every component of a package that has no code, and logs each callback.

use std::fmt::Display;
use std::sync::Arc;

use amsd_app::content::{ContentValues, Cursor, Query, Selection};
use amsd_app::{
    Activity, ActivityContext, Application, Broadcast, BroadcastReceiver, ContentProvider, Context,
    Instrumentation, InstrumentationContext, ProviderContext, Service, ServiceContext,
    StartCommand,
};
use amsd_ipc::{Binder, Dump};
use amsd_model::protocol::{ActivityResult, StartMode, RESULT_OK};
use amsd_model::text::Escaped;
use amsd_model::{Bundle, ComponentName, Configuration, Intent, Result, Uri};

use crate::log_failure;

/// The log tag of components' callbacks.
const TAG: &str = "Lifecycle";
/// The log tag of what a process as a whole is told, and of the arguments of callbacks.
const DETAIL_TAG: &str = "Tracer";

pub(crate) struct Tracer;

/// Logs `package/class#ID onCreate`.
fn trace(component: &ComponentName, id: impl Display, callback: impl Display) {
    log::info!(target: TAG, "{}#{id} {callback}", Escaped(component));
}

fn detail(subject: impl Display, what: impl Display) {
    log::info!(target: DETAIL_TAG, "{}", Escaped(format_args!("{subject} {what}")));
}

/// Callbacks that do nothing but log their name.
macro_rules! traced {
    ($context:ty: $($method:ident($($type:ty),*) $name:literal,)*) => {$(
        fn $method(&mut self, cx: &$context $(, _: $type)*) {
            trace(cx.component(), cx.token(), $name);
        }
    )*};
}

impl Application for Tracer {
    fn on_create(&mut self, cx: &Context) {
        detail(cx.process_name(), "onCreate");
    }

    fn on_configuration_changed(&mut self, cx: &Context, _: &Configuration) {
        detail(cx.process_name(), "onConfigurationChanged");
    }

    fn on_trim_memory(&mut self, cx: &Context, level: i32) {
        detail(cx.process_name(), format_args!("onTrimMemory {level}"));
    }

    fn on_low_memory(&mut self, cx: &Context) {
        detail(cx.process_name(), "onLowMemory");
    }
}

impl Activity for Tracer {
    traced! { ActivityContext:
        on_create(Option<&Bundle>) "onCreate",
        on_restart() "onRestart",
        on_start() "onStart",
        on_restore_instance_state(&Bundle) "onRestoreInstanceState",
        on_post_create() "onPostCreate",
        on_resume() "onResume",
        on_user_leave_hint() "onUserLeaveHint",
        on_pause() "onPause",
        on_stop() "onStop",
        on_save_instance_state(&mut Bundle) "onSaveInstanceState",
        on_destroy() "onDestroy",
        on_configuration_changed(&Configuration) "onConfigurationChanged",
    }

    fn on_top_resumed_activity_changed(&mut self, cx: &ActivityContext, on_top: bool) {
        trace(cx.component(), cx.token(), format_args!("onTopResumedActivityChanged({on_top})"));
    }

    fn on_new_intent(&mut self, cx: &ActivityContext, intent: Intent) {
        trace(cx.component(), cx.token(), "onNewIntent");
        detail(cx.component(), format_args!("onNewIntent {intent}"));
    }

    fn on_activity_result(&mut self, cx: &ActivityContext, result: ActivityResult) {
        let ActivityResult { request_code, result_code, .. } = result;
        trace(cx.component(), cx.token(), "onActivityResult");
        detail(
            cx.component(),
            format_args!("onActivityResult request={request_code} result={result_code}"),
        );
    }

    fn dump(&self, cx: &ActivityContext) -> String {
        format!("played by the tracer, for {}", cx.intent())
    }
}

/// What a traced service publishes: an object with no calls.
impl Dump for Tracer {}

impl Service for Tracer {
    traced! { ServiceContext:
        on_create() "onCreate",
        on_rebind(&Intent) "onRebind",
        on_task_removed(&Intent) "onTaskRemoved",
        on_destroy() "onDestroy",
        on_configuration_changed(&Configuration) "onConfigurationChanged",
    }

    fn on_start_command(&mut self, cx: &ServiceContext, start: StartCommand) -> StartMode {
        trace(cx.component(), cx.token(), "onStartCommand");
        let intent = start.intent.map_or("null".into(), |intent| intent.to_string());
        detail(
            cx.component(),
            format_args!("onStartCommand id={} flags={} {intent}", start.id, start.flags),
        );
        if start.foreground {
            log_failure(cx.start_foreground(1));
        }
        StartMode::Sticky
    }

    fn on_bind(&mut self, cx: &ServiceContext, _: &Intent) -> Option<Binder> {
        trace(cx.component(), cx.token(), "onBind");
        Some(amsd_ipc::dump_service(Arc::new(Tracer)))
    }

    fn on_unbind(&mut self, cx: &ServiceContext, _: &Intent) -> bool {
        trace(cx.component(), cx.token(), "onUnbind");
        false
    }
}

impl BroadcastReceiver for Tracer {
    fn on_receive(&mut self, _: &Context, broadcast: Broadcast) {
        if let Some(component) = &broadcast.intent().component {
            // An instance lasts for one broadcast, and has no id.
            trace(component, 0, "onReceive");
            detail(component, format_args!("onReceive {}", broadcast.intent()));
        }
    }
}

impl ContentProvider for Tracer {
    fn on_create(&mut self, cx: &ProviderContext) -> Result<()> {
        trace(cx.component(), cx.token(), "onCreate");
        Ok(())
    }

    fn query(&self, cx: &ProviderContext, _: &Uri, query: &Query) -> Result<Cursor> {
        trace(cx.component(), cx.token(), "query");
        Ok(Cursor::new(&query.projection))
    }

    fn insert(&self, cx: &ProviderContext, _: &Uri, _: &ContentValues) -> Result<Option<Uri>> {
        trace(cx.component(), cx.token(), "insert");
        Ok(None)
    }

    fn update(
        &self,
        cx: &ProviderContext,
        _: &Uri,
        _: &ContentValues,
        _: &Selection,
    ) -> Result<usize> {
        trace(cx.component(), cx.token(), "update");
        Ok(0)
    }

    fn delete(&self, cx: &ProviderContext, _: &Uri, _: &Selection) -> Result<usize> {
        trace(cx.component(), cx.token(), "delete");
        Ok(0)
    }

    fn get_type(&self, cx: &ProviderContext, _: &Uri) -> Option<String> {
        trace(cx.component(), cx.token(), "getType");
        None
    }

    fn call(&self, cx: &ProviderContext, _: &str, _: Option<&str>, _: &Bundle) -> Result<Bundle> {
        trace(cx.component(), cx.token(), "call");
        Ok(Bundle::new())
    }
}

impl Instrumentation for Tracer {
    fn run(&self, cx: &InstrumentationContext) -> (i32, Bundle) {
        detail(cx.process_name(), "instrumented");
        let text = "The tracer plays this package, so none of its tests has run.\n";
        (RESULT_OK, Bundle::new().with("stream", text))
    }
}
