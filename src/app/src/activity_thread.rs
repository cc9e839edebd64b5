//! The main thread of an app: it owns the components, and runs their callbacks in the server's order.

use std::path::PathBuf;
use std::sync::{Mutex, OnceLock};

use amsd_model::protocol::*;
use amsd_model::{Configuration, Error, Result};

use crate::activity::Activities;
use crate::connection::{Connection, Work};
use crate::context::AppBindData;
use crate::service::Services;
use crate::sync::lock;
use crate::{broadcast, content, instrumentation, ActivityManager, App, Application, Context};

/// Runs a process that the zygote started. `app` is a closure so that its panics are reported too.
pub fn run_app(app: impl FnOnce() -> App) -> i32 {
    amsd_sys::log::init(log::LevelFilter::Info);
    crate::crash::report_panics();
    let launch = amsd_sys::LaunchEnv::from_env().map_err(|e| Error::illegal_state(e.to_string()));
    let ended = launch.and_then(|launch| run(Connection::of_app(&launch)?, launch.data_dir, app));
    if let Err(error) = ended {
        eprintln!("cannot attach to the activity manager: {error}");
        return 1;
    }
    0
}

/// Serves an attached process. It returns only if the server does not say what the process is.
pub(crate) fn run(
    connection: &'static Connection,
    data_dir: Option<PathBuf>,
    app: impl FnOnce() -> App,
) -> Result<()> {
    let next = || {
        connection.looper.try_next().unwrap_or_else(|| {
            connection.listen();
            connection.looper.next()
        })
    };
    let mut first = match next() {
        Work::Messages(messages) => messages.into_iter(),
        _ => Vec::new().into_iter(),
    };
    let Some(Message::Process(ProcessMessage::BindApplication(bind))) = first.next() else {
        return Err(Error::illegal_state("the server's first message is not BindApplication"));
    };
    let mut thread = ActivityThread::bind(ActivityManager::of(connection), data_dir, app(), bind);
    thread.handle_all(first);
    loop {
        match next() {
            Work::Messages(messages) => thread.handle_all(messages.into_iter()),
            Work::Run(work) => work(),
            Work::Recreate(token) => thread.activities.recreate(&thread.app, token),
            Work::LocalResult(token, result) => thread.activities.deliver_local(token, *result),
        }
    }
}

struct ActivityThread {
    cx: Context,
    app: App,
    application: Box<dyn Application>,
    activities: Activities,
    services: Services,
}

impl ActivityThread {
    fn bind(
        manager: ActivityManager,
        data_dir: Option<PathBuf>,
        mut app: App,
        bind: BindApplication,
    ) -> Self {
        let cx = Context(Box::leak(Box::new(AppBindData {
            manager,
            package: bind.package,
            name: bind.process_name,
            target_sdk: bind.target_sdk,
            data_dir,
            configuration: Mutex::new(bind.configuration),
            instrumentation: OnceLock::new(),
        })));
        if let Some(start) = &bind.instrumentation {
            let runner = cx.0.instrumentation.get_or_init(|| app.runners.create(&start.name));
            app = runner.prepare(app);
        }
        let mut application = (app.application)();
        for start in bind.providers {
            content::install(cx, &app, start);
        }
        application.on_create(&cx);
        if let Some(start) = bind.instrumentation {
            instrumentation::start(cx, start);
        }
        Self { cx, app, application, activities: Activities::new(cx), services: Services::new(cx) }
    }

    fn handle_all(&mut self, mut messages: std::vec::IntoIter<Message>) {
        while let Some(message) = messages.next() {
            if let Some(unhandled) = self.handle(message, messages.as_slice().first()) {
                self.cx.0.manager.connection().call_back(unhandled);
            }
        }
    }

    /// Acts on a message for a component of this process, and returns any other.
    fn handle(&mut self, message: Message, next: Option<&Message>) -> Option<Message> {
        match message {
            Message::Activity(ActivityMessage::ConfigurationChanged {
                token: None,
                configuration,
            }) => self.change_configuration(configuration),
            Message::Activity(message) => self.activities.handle(&self.app, message),
            Message::Service(message) => {
                return self.services.handle(&self.app, message, next).map(Message::Service)
            }
            Message::Broadcast(BroadcastMessage::Receive(
                delivery @ BroadcastDelivery { target: ReceiverTarget::Manifest(_), .. },
            )) => broadcast::receive(self.cx, &self.app, delivery),
            Message::Provider(ProviderMessage::Install(start)) => {
                content::install(self.cx, &self.app, start)
            }
            Message::Process(ProcessMessage::TrimMemory(level)) => {
                self.application.on_trim_memory(&self.cx, level);
                self.activities.each(|activity, cx| activity.on_trim_memory(cx, level));
                self.services.each(|service, cx| service.on_trim_memory(cx, level));
                content::each_provider(|provider, cx| provider.on_trim_memory(cx, level));
            }
            Message::Process(ProcessMessage::LowMemory) => {
                self.application.on_low_memory(&self.cx);
                self.activities.each(|activity, cx| activity.on_low_memory(cx));
                self.services.each(|service, cx| service.on_low_memory(cx));
                content::each_provider(|provider, cx| provider.on_low_memory(cx));
            }
            other => return Some(other),
        }
        None
    }

    fn change_configuration(&mut self, configuration: Configuration) {
        lock(&self.cx.0.configuration).clone_from(&configuration);
        self.application.on_configuration_changed(&self.cx, &configuration);
        self.services.each(|service, cx| service.on_configuration_changed(cx, &configuration));
    }
}
