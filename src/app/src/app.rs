//! What an app consists of, and how it tells the SDK.

use amsd_model::{ComponentName, Configuration};

use crate::{Activity, BroadcastReceiver, ContentProvider, Context, Instrumentation, Service};

/// An app's state for the whole of a process. It is created before any activity or service.
#[allow(unused_variables)]
pub trait Application: 'static {
    /// The process has started, and its content providers are published.
    fn on_create(&mut self, cx: &Context) {}
    /// The device configuration has changed.
    fn on_configuration_changed(&mut self, cx: &Context, configuration: &Configuration) {}
    /// Memory should be given back; `level` is one of [`trim`](crate::trim).
    fn on_trim_memory(&mut self, cx: &Context, level: i32) {}
    /// The system has no cached process left to kill.
    fn on_low_memory(&mut self, cx: &Context) {}
}

impl Application for () {}

/// In place of a class, stands for every class of its kind that has no registration of its own.
pub const ANY_CLASS: &str = "*";

type Factory<T> = Box<dyn Fn() -> Box<T>>;

/// The classes of one kind of component.
pub(crate) struct Classes<T: ?Sized> {
    /// The name of the method of [`App`] that adds one.
    kind: &'static str,
    factories: Vec<(&'static str, Factory<T>)>,
}

impl<T: ?Sized> Classes<T> {
    fn new(kind: &'static str) -> Self {
        Self { kind, factories: Vec::new() }
    }

    fn find(&self, name: &ComponentName) -> Option<&Factory<T>> {
        let latest = || self.factories.iter().rev();
        let own = latest().find(|(class, _)| [&*name.class, name.short_class()].contains(class));
        own.or_else(|| latest().find(|(class, _)| *class == ANY_CLASS)).map(|(_, factory)| factory)
    }

    /// A new instance. A class that the manifest declares and the code lacks crashes the app.
    pub fn create(&self, name: &ComponentName) -> Box<T> {
        let (kind, class) = (self.kind, name.short_class());
        match self.find(name) {
            Some(factory) => factory(),
            None => panic!(
                "Unable to instantiate {kind} {name}: the app does not register that class; \
                 add .{kind}({class:?}, ...) to its App"
            ),
        }
    }
}

/// The components of an app: for each class in its manifest, how to make an instance.
///
/// A class is written as in the manifest, in full or as `.Main`. A later registration of a class
/// replaces an earlier one.
pub struct App {
    pub(crate) application: Factory<dyn Application>,
    pub(crate) activities: Classes<dyn Activity>,
    pub(crate) services: Classes<dyn Service>,
    pub(crate) receivers: Classes<dyn BroadcastReceiver>,
    pub(crate) providers: Classes<dyn ContentProvider>,
    pub(crate) runners: Classes<dyn Instrumentation>,
}

macro_rules! registrations {
    ($($(#[$doc:meta])* $method:ident: $kind:ident in $field:ident;)*) => {$(
        $(#[$doc])*
        pub fn $method<T: $kind>(mut self, class: &'static str, new: impl Fn() -> T + 'static) -> Self {
            self.$field.factories.push((class, Box::new(move || Box::new(new()))));
            self
        }
    )*};
}

impl App {
    /// An app with no components.
    pub fn new() -> Self {
        Self {
            application: Box::new(|| Box::new(())),
            activities: Classes::new("activity"),
            services: Classes::new("service"),
            receivers: Classes::new("receiver"),
            providers: Classes::new("provider"),
            runners: Classes::new("instrumentation"),
        }
    }

    /// Gives each process of the app an [`Application`], whatever the manifest calls it.
    pub fn application<T: Application>(self, new: impl Fn() -> T + 'static) -> Self {
        Self { application: Box::new(move || Box::new(new())), ..self }
    }

    registrations! {
        /// Adds an `<activity>`.
        activity: Activity in activities;
        /// Adds a `<service>`.
        service: Service in services;
        /// Adds a `<receiver>`. Each broadcast gets a new instance.
        receiver: BroadcastReceiver in receivers;
        /// Adds a `<provider>`.
        provider: ContentProvider in providers;
        /// Adds an `<instrumentation>`.
        instrumentation: Instrumentation in runners;
    }

    /// Makes the calling thread the app's main thread. It returns only if the app cannot attach.
    ///
    /// A library leaves this to [`main!`](crate::main). An executable calls it from `fn main`.
    pub fn run(self) -> i32 {
        crate::activity_thread::run_app(|| self)
    }
}

impl Default for App {
    fn default() -> Self {
        Self::new()
    }
}

/// Makes a `cdylib` an app, by exporting the one symbol that the zygote enters it through.
///
/// ```
/// struct Main;
///
/// impl amsd_app::Activity for Main {}
///
/// amsd_app::main!(amsd_app::App::new().activity(".Main", || Main));
/// # fn main() {}
/// ```
#[macro_export]
macro_rules! main {
    ($app:expr $(,)?) => {
        /// The entry point of the app.
        // SAFETY: the name is reserved for this purpose, and carries the version of the signature.
        #[no_mangle]
        pub extern "C" fn amsd_app_main_v1() -> i32 {
            $crate::run_app(|| $app)
        }
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    fn classes(names: &[&'static str]) -> Classes<usize> {
        let factory = |index| Box::new(move || Box::new(index)) as Factory<usize>;
        let factories = names.iter().enumerate().map(|(index, name)| (*name, factory(index)));
        Classes { kind: "activity", factories: factories.collect() }
    }

    #[test]
    fn the_latest_registration_of_a_class_wins_and_any_class_comes_last() {
        let classes = classes(&[".A", "a.b.B", ".B", "x.C", ANY_CLASS]);
        let made =
            [".A", ".B", "x.C", ".C"].map(|it| *classes.create(&ComponentName::new("a.b", it)));
        assert_eq!(made, [0, 2, 3, 4]);
    }

    #[test]
    #[should_panic(
        expected = r#"activity a.b/a.b.B: the app does not register that class; add .activity(".B""#
    )]
    fn a_missing_class_is_named_with_its_remedy() {
        classes(&[".A"]).create(&ComponentName::new("a.b", ".B"));
    }
}
