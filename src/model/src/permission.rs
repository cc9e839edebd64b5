//! The permissions that the system itself asks for.
#![allow(missing_docs)] // Android's reference describes each under the same name.

macro_rules! permissions {
    ($($name:ident,)*) => {
        $(pub const $name: &str = concat!("android.permission.", stringify!($name));)*
    };
}

permissions! {
    BROADCAST_STICKY,
    CHANGE_COMPONENT_ENABLED_STATE,
    CHANGE_CONFIGURATION,
    CLEAR_APP_USER_DATA,
    DELETE_PACKAGES,
    DEVICE_POWER,
    DUMP,
    FORCE_STOP_PACKAGES,
    FOREGROUND_SERVICE,
    GRANT_RUNTIME_PERMISSIONS,
    INJECT_EVENTS,
    INSTALL_PACKAGES,
    KILL_ALL_BACKGROUND_PROCESSES,
    KILL_BACKGROUND_PROCESSES,
    LOG_FOREGROUND_RESOURCE_USE,
    MANAGE_ACTIVITY_TASKS,
    PACKAGE_USAGE_STATS,
    READ_LOGS,
    REAL_GET_TASKS,
    RECEIVE_BOOT_COMPLETED,
    REMOVE_TASKS,
    REORDER_TASKS,
    REVOKE_RUNTIME_PERMISSIONS,
    SET_ACTIVITY_WATCHER,
    SET_DEBUG_APP,
    SET_PREFERRED_APPLICATIONS,
    START_TASKS_FROM_RECENTS,
    WRITE_SECURE_SETTINGS,
    WRITE_SETTINGS,
}
