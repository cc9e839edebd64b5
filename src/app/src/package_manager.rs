//! The package manager as apps, tools and tests use it.

use std::cell::Cell;
use std::sync::Mutex;

use amsd_ipc::call_types::*;
use amsd_ipc::{backend, PackageManagerProxy};

use crate::connection::Idempotent;
use crate::sync::lock;
use crate::{list_slices, ActivityManager};

/// The service of the server that was reached last.
static SERVICE: Mutex<Option<PackageManagerProxy>> = Mutex::new(None);

/// The client of the package manager, with one method for each call of IPackageManager.
///
/// If the server dies, new calls wait for the next one. A question in flight is repeated, and a
/// change fails with [`ErrorKind::DeadObject`].
///
/// ```no_run
/// use amsd_app::{ComponentKind, Intent, PackageManager};
///
/// let packages = PackageManager::connect()?;
/// for found in packages.query_intent(ComponentKind::Activity, Intent::launcher())? {
///     println!("{}", found.component);
/// }
/// # Ok::<(), amsd_app::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct PackageManager(ActivityManager);

impl ActivityManager {
    /// The package manager of the same system.
    pub fn package_manager(&self) -> PackageManager {
        PackageManager(*self)
    }
}

macro_rules! methods {
    ($($(#[$doc:meta])* $kind:ident fn $name:ident($($arg:ident: $type:ty),* $(,)?) -> $result:ty = $aidl:ident;)*) => {$(
        $(#[$doc])*
        ///
        /// # Errors
        ///
        /// The server's refusal of the arguments, or one of the [errors of any call](crate#errors).
        pub fn $name(&self, $($arg: $type),*) -> Result<$result> {
            let call = |service: &PackageManagerProxy| service.$name($(&$arg),*);
            let answer = self.call(stringify!($name), methods!(@$kind $name), call);
            or_in_slices!(self, answer, $name($($arg),*))
        }
    )*};
    (@query $name:ident) => { Idempotent::Yes };
    (@server get_list_slice) => { Idempotent::Yes };
    (@$change:ident $name:ident) => { Idempotent::No };
}

/// The `$answer` to a call. If that is a list which did not fit the reply, it is read in slices.
macro_rules! or_in_slices {
    ($this:expr, $answer:expr, get_installed_packages()) => {
        or_in_slices!($this, $answer, ListQuery::InstalledPackages => Packages)
    };
    ($this:expr, $answer:expr, get_packages_for_uid($uid:ident)) => {
        or_in_slices!($this, $answer, ListQuery::PackagesForUid($uid) => Names)
    };
    ($this:expr, $answer:expr, get_instrumentation()) => {
        or_in_slices!($this, $answer, ListQuery::Instrumentation => Instrumentation)
    };
    ($this:expr, $answer:expr, get_permissions()) => {
        or_in_slices!($this, $answer, ListQuery::Permissions => Permissions)
    };
    ($this:expr, $answer:expr, query_intent($kind:ident, $intent:ident)) => {
        or_in_slices!($this, $answer, ListQuery::QueryIntent { kind: $kind, intent: $intent } => Components)
    };
    ($this:expr, $answer:expr, resolve_intent($intent:ident)) => {
        or_in_slices!($this, $answer, ListQuery::ResolveIntent($intent) => Components)
    };
    ($this:expr, $answer:expr, $other_call:ident($($arg:ident),*)) => {
        $answer
    };
    ($this:expr, $answer:expr, $query:expr => $items:ident) => {
        match $answer {
            Err(error) if error.kind == ErrorKind::Transport => {
                let query = $query;
                let unwrap = |items| match items {
                    ListItems::$items(items) => Some(items),
                    _ => None,
                };
                list_slices::read_all(|start| $this.get_list_slice(query.clone(), start), unwrap)
            }
            answer => answer,
        }
    };
}

impl PackageManager {
    /// Connects to the running system, as [`ActivityManager::connect`] does.
    ///
    /// # Errors
    ///
    /// `DeadObject` if no system is running. `IllegalState` if the configuration or the Binder
    /// device cannot be opened.
    pub fn connect() -> Result<Self> {
        ActivityManager::connect().map(Self)
    }

    amsd_ipc::package_manager_calls!(methods);

    /// Both services live in one process, so the connection to `activity` knows when to wait.
    fn call<T>(
        &self,
        name: &str,
        idempotent: Idempotent,
        call: impl Fn(&PackageManagerProxy) -> Result<T>,
    ) -> Result<T> {
        let connection = self.0.connection();
        // Finding the service changes nothing, so it is repeated whatever the call is.
        let found = Cell::new(Some(connection.call(name, Idempotent::Yes, |_| self.service())?));
        connection.call(name, idempotent, |_| match found.take() {
            Some(service) => call(&service),
            None => call(&self.service()?),
        })
    }

    fn service(&self) -> Result<PackageManagerProxy> {
        let known = lock(&SERVICE).clone();
        if let Some(service) = known.filter(|service| backend::is_alive(&service.as_binder())) {
            return Ok(service);
        }
        let name = self.0.connection().name_of("package");
        let absent = || Error::new(ErrorKind::DeadObject, format!("Can't find service: {name}"));
        let binder = backend::check_service(&name)?.ok_or_else(absent)?;
        let service = PackageManagerProxy::from_binder(binder)?;
        *lock(&SERVICE) = Some(service.clone());
        Ok(service)
    }
}
