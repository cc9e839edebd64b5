//! The two ends of IPermissionController, which native services ask about their callers.

use crate::aidl::android::os as wire;
use crate::call_types::*;

/// The call table of IPermissionController.
#[macro_export]
macro_rules! permission_controller_calls {
    ($then:path $(, $($first:tt)*)?) => {
        $then! {
            $($($first)*)?
            /// Whether the process `pid` of `uid` holds `permission`.
            query fn check_uid_permission(permission: String, pid: Pid, uid: Uid) -> bool = checkPermission;
            /// The names of the packages that run as `uid`.
            query fn get_packages_for_uid(uid: Uid) -> Vec<String> = getPackagesForUid;
            /// Whether `pm grant` is what gives the permission.
            query fn is_runtime_permission(permission: String) -> bool = isRuntimePermission;
            /// The uid of a package, if it is installed.
            query fn get_package_uid(package: String, flags: i32) -> Option<Uid> = getPackageUid;
        }
    };
}

crate::interface!(
    wire::IPermissionController,
    BnPermissionController,
    permission_controller_calls,
    PermissionControllerProxy,
    PermissionControllerService
);
