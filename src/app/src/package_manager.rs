//! The package manager as apps, tools and tests use it.

use std::cell::Cell;
use std::sync::Mutex;

use amsd_ipc::call_types::*;
use amsd_ipc::{backend, PackageManagerProxy};

use crate::connection::Idempotent;
use crate::sync::lock;
use crate::ActivityManager;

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
            self.call(stringify!($name), methods!(@$kind), |service| service.$name($(&$arg),*))
        }
    )*};
    (@query) => { Idempotent::Yes };
    (@$change:ident) => { Idempotent::No };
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
