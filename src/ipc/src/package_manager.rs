//! The two ends of IPackageManager, and the wire forms of its types.

use crate::aidl::amsd::packages as wire;
use crate::call_types::*;
use crate::{codes, parcelable, union};

type KindCode = wire::ComponentKind::ComponentKind;
type StateCode = wire::EnabledState::EnabledState;
type LevelCode = wire::ProtectionLevel::ProtectionLevel;

codes!(ComponentKind as KindCode {
    Activity = KindCode::ACTIVITY,
    Service = KindCode::SERVICE,
    Receiver = KindCode::RECEIVER,
    Provider = KindCode::PROVIDER,
});

codes!(EnabledState as StateCode {
    Default = StateCode::DEFAULT,
    Enabled = StateCode::ENABLED,
    Disabled = StateCode::DISABLED,
});

codes!(ProtectionLevel as LevelCode {
    Normal = LevelCode::NORMAL,
    Dangerous = LevelCode::DANGEROUS,
    Signature = LevelCode::SIGNATURE,
});

parcelable!(InstallOptions = wire::InstallOptions {
    package = packageName,
    placeholders,
    system,
    grant_permissions = grantPermissions,
    allow_shared_uid = allowSharedUid,
});

parcelable!(PackageSummary = wire::PackageSummary {
    name,
    uid,
    version_code = versionCode,
    code_path = codePath,
    system,
    enabled,
    stopped,
});

parcelable!(ResolveInfo = wire::ResolveInfo {
    component,
    process,
    exported,
    priority,
    match_code = matchCode,
    is_default = isDefault,
});

parcelable!(PermissionSummary = wire::PermissionSummary { name, package = packageName, level });

parcelable!(InstrumentationInfo = wire::InstrumentationInfo { name, target_package = targetPackage });

union!(ListQuery = wire::ListQuery {
    InstalledPackages(),
    PackagesForUid(_),
    Instrumentation(),
    Permissions(),
    QueryIntent { wire::IntentQuery: kind, intent },
    ResolveIntent(_),
});

union!(ListItems = wire::ListItems {
    Names(_),
    Packages(_),
    Instrumentation(_),
    Permissions(_),
    Components(_),
});

parcelable!(ListSlice = wire::ListSlice { items, total, fingerprint });

/// The call table of IPackageManager; see [`activity_manager_calls`](crate::activity_manager_calls).
///
/// Every change is a `durable` or a `server` row, because it waits for the disk.
#[macro_export]
macro_rules! package_manager_calls {
    ($then:path $(, $($first:tt)*)?) => {
        $then! {
            $($($first)*)?
            /// Installs or replaces the package in a manifest or APK, with the code that it names.
            server fn install(manifest: Option<OwnedFd>, code: Option<OwnedFd>, options: InstallOptions) -> PackageSummary = install;
            /// Removes a package, or the data that it has left.
            server fn uninstall(name: String, keep_data: bool) -> () = uninstall;
            /// Stops a package, and removes its data and its grants.
            server fn clear_data(name: String) -> () = clearData;

            /// Every package, by name.
            query fn get_installed_packages() -> Vec<PackageSummary> = getInstalledPackages;
            /// The package of this name.
            query fn get_package(name: String) -> PackageSummary = getPackage;
            /// The names of the packages that run as `uid`.
            query fn get_packages_for_uid(uid: Uid) -> Vec<String> = getPackagesForUid;
            /// Every test runner.
            query fn get_instrumentation() -> Vec<InstrumentationInfo> = getInstrumentation;
            /// Part of a list that may be too long for one reply, from position `start`.
            #[doc(hidden)]
            server fn get_list_slice(query: ListQuery, start: usize) -> ListSlice = getListSlice;

            /// The components of one kind that accept `intent`, best first. DEFAULT is not required.
            query fn query_intent(kind: ComponentKind, intent: Intent) -> Vec<ResolveInfo> = queryIntent;
            /// The activity that `intent` would start, or all the candidates if several match equally.
            query fn resolve_intent(intent: Intent) -> Vec<ResolveInfo> = resolveIntent;
            /// Sentences on the components that accept `intent`, and on those that nearly do.
            query fn explain_intent(kind: ComponentKind, intent: Intent) -> Vec<String> = explainIntent;
            /// Has intents like `intent` start `chosen` wherever several activities match equally.
            durable fn set_preferred_activity(intent: Intent, chosen: ComponentName) -> () = setPreferredActivity;
            /// Forgets every preference for an activity of the package.
            durable fn clear_preferred_activities(name: String) -> () = clearPreferredActivities;

            /// Enables or disables a package.
            durable fn set_application_enabled_setting(name: String, state: EnabledState) -> () = setApplicationEnabledSetting;
            /// Enables or disables a component. Disabling ends its processes, unless `dont_kill`.
            durable fn set_component_enabled_setting(name: ComponentName, state: EnabledState, dont_kill: bool) -> () = setComponentEnabledSetting;
            /// What has been set for a component.
            query fn get_component_enabled_setting(name: ComponentName) -> EnabledState = getComponentEnabledSetting;

            /// Every permission that is defined.
            query fn get_permissions() -> Vec<PermissionSummary> = getPermissions;
            /// Whether a package holds a permission.
            query fn check_package_permission(permission: String, name: String) -> bool = checkPermission;
            /// Gives a package a dangerous permission that it has asked for.
            durable fn grant_runtime_permission(name: String, permission: String) -> () = grantRuntimePermission;
            /// Takes a dangerous permission away, and ends the processes that had it.
            durable fn revoke_runtime_permission(name: String, permission: String) -> () = revokeRuntimePermission;
            /// The permission that guards an exported component, if the caller needs it and lacks it.
            server fn get_missing_permission(kind: ComponentKind, name: ComponentName) -> Option<String> = getMissingPermission;
        }
    };
}

crate::interface!(
    wire::IPackageManager,
    BnPackageManager,
    package_manager_calls,
    PackageManagerProxy,
    PackageManagerService
);
