//! Describes a package in code, for the built-in packages and for tests.

use super::{
    ActivityInfo, PackageInfo, PermissionInfo, ProtectionLevel, ProviderInfo, ReceiverInfo,
    ServiceInfo,
};
use crate::{ComponentInfo, ComponentKind, IntentFilter};
use std::ops::DerefMut;
use std::sync::Arc;

/// One of the four kinds of component.
pub trait Component: DerefMut<Target = ComponentInfo> + Sized {
    /// Which one.
    const KIND: ComponentKind;

    /// The components of this kind in `package`.
    fn of(package: &PackageInfo) -> &[Arc<Self>];

    /// Appends this one to `package`.
    fn add_to(self, package: &mut PackageInfo);

    /// Lets other uids reach it.
    fn exported(mut self) -> Self {
        self.exported = true;
        self
    }

    /// Adds a filter.
    fn with_filter(mut self, filter: IntentFilter) -> Self {
        self.filters.push(filter);
        self
    }
}

macro_rules! components {
    ($($type:ty: $kind:ident in $list:ident,)*) => {$(
        impl Component for $type {
            const KIND: ComponentKind = ComponentKind::$kind;

            fn of(package: &PackageInfo) -> &[Arc<Self>] {
                &package.$list
            }

            fn add_to(self, package: &mut PackageInfo) {
                package.$list.push(Arc::new(self));
            }
        }
    )*};
}

components! {
    ActivityInfo: Activity in activities,
    ServiceInfo: Service in services,
    ReceiverInfo: Receiver in receivers,
    ProviderInfo: Provider in providers,
}

impl PackageInfo {
    /// Adds a component.
    pub fn with(mut self, component: impl Component) -> Self {
        component.add_to(&mut self);
        self
    }

    /// Asks for a permission.
    pub fn requesting(mut self, permission: impl Into<String>) -> Self {
        self.requested_permissions.push(permission.into());
        self
    }

    /// Defines a permission.
    pub fn declaring(mut self, name: impl Into<String>, level: ProtectionLevel) -> Self {
        self.permissions.push(PermissionInfo { name: name.into(), level });
        self
    }
}
