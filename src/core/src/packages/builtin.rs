//! The two packages that every system has.

use amsd_model::config::Config;
use amsd_model::intent::{ACTION_MAIN, CATEGORY_DEFAULT, CATEGORY_HOME};
use amsd_model::package::Component;
use amsd_model::{
    permission, ActivityInfo, Code, ComponentName, IntentFilter, LaunchMode, PackageInfo,
    ProtectionLevel, ProviderInfo, SYSTEM_UID,
};

use super::InstalledPackage;

/// The package of the server's own process.
pub const SYSTEM_PACKAGE: &str = "android";
/// The package of the built-in Home.
pub const HOME_PACKAGE: &str = "amsd.home";

/// The platform's permissions that any package gets by asking, without `android.permission.`.
const NORMAL: &str = "ACCESS_NETWORK_STATE ACCESS_NOTIFICATION_POLICY ACCESS_WIFI_STATE BLUETOOTH \
    BLUETOOTH_ADMIN BROADCAST_STICKY CHANGE_NETWORK_STATE CHANGE_WIFI_MULTICAST_STATE \
    CHANGE_WIFI_STATE DISABLE_KEYGUARD EXPAND_STATUS_BAR FOREGROUND_SERVICE \
    FOREGROUND_SERVICE_CAMERA FOREGROUND_SERVICE_CONNECTED_DEVICE FOREGROUND_SERVICE_DATA_SYNC \
    FOREGROUND_SERVICE_HEALTH FOREGROUND_SERVICE_LOCATION FOREGROUND_SERVICE_MEDIA_PLAYBACK \
    FOREGROUND_SERVICE_MEDIA_PROJECTION FOREGROUND_SERVICE_MICROPHONE \
    FOREGROUND_SERVICE_PHONE_CALL FOREGROUND_SERVICE_REMOTE_MESSAGING \
    FOREGROUND_SERVICE_SPECIAL_USE FOREGROUND_SERVICE_SYSTEM_EXEMPTED GET_TASKS INTERNET \
    KILL_BACKGROUND_PROCESSES MODIFY_AUDIO_SETTINGS NFC QUERY_ALL_PACKAGES READ_SYNC_SETTINGS \
    READ_SYNC_STATS RECEIVE_BOOT_COMPLETED REORDER_TASKS REQUEST_DELETE_PACKAGES \
    REQUEST_IGNORE_BATTERY_OPTIMIZATIONS SET_WALLPAPER SET_WALLPAPER_HINTS USE_BIOMETRIC \
    USE_EXACT_ALARM USE_FINGERPRINT USE_FULL_SCREEN_INTENT VIBRATE WAKE_LOCK WRITE_SYNC_SETTINGS";

/// Those that need `pm grant`: Android's dangerous ones, and those that its shell or its user can
/// grant in another way. Every other name that nobody defines is for system packages only.
const DANGEROUS: &str = "ACCESS_BACKGROUND_LOCATION ACCESS_COARSE_LOCATION ACCESS_FINE_LOCATION \
    ACCESS_MEDIA_LOCATION ACTIVITY_RECOGNITION ANSWER_PHONE_CALLS BLUETOOTH_ADVERTISE \
    BLUETOOTH_CONNECT BLUETOOTH_SCAN BODY_SENSORS BODY_SENSORS_BACKGROUND CALL_PHONE CAMERA \
    GET_ACCOUNTS NEARBY_WIFI_DEVICES POST_NOTIFICATIONS PROCESS_OUTGOING_CALLS READ_CALENDAR \
    READ_CALL_LOG READ_CONTACTS READ_EXTERNAL_STORAGE READ_MEDIA_AUDIO READ_MEDIA_IMAGES \
    READ_MEDIA_VIDEO READ_MEDIA_VISUAL_USER_SELECTED READ_PHONE_NUMBERS READ_PHONE_STATE READ_SMS \
    RECEIVE_MMS RECEIVE_SMS RECEIVE_WAP_PUSH RECORD_AUDIO SEND_SMS USE_SIP UWB_RANGING \
    WRITE_CALENDAR WRITE_CALL_LOG WRITE_CONTACTS WRITE_EXTERNAL_STORAGE \
    CHANGE_CONFIGURATION DUMP PACKAGE_USAGE_STATS READ_LOGS WRITE_SECURE_SETTINGS WRITE_SETTINGS";

/// The system's package and the built-in Home.
pub(super) fn packages(config: &Config) -> [InstalledPackage; 2] {
    [(system(), SYSTEM_UID), (home(), config.first_app_uid)]
        .map(|(info, uid)| InstalledPackage { system: true, ..InstalledPackage::new(info, uid) })
}

pub(super) fn is_builtin(package: &str) -> bool {
    package == SYSTEM_PACKAGE || package == HOME_PACKAGE
}

/// Whether only the platform may say who holds `permission`.
pub(super) fn is_platform_permission(permission: &str) -> bool {
    permission.starts_with("android.permission.")
}

fn system() -> PackageInfo {
    let name = ComponentName::new(SYSTEM_PACKAGE, "amsd.settings.SettingsProvider");
    let mut settings = ProviderInfo::new(name, "settings").exported();
    settings.process = "system".into();
    settings.write_permission = Some(permission::WRITE_SETTINGS.into());
    let mut info = PackageInfo {
        process: settings.process.clone(),
        code: Code::Builtin("settings".into()),
        ..PackageInfo::new(SYSTEM_PACKAGE)
    };
    for (names, level) in
        [(NORMAL, ProtectionLevel::Normal), (DANGEROUS, ProtectionLevel::Dangerous)]
    {
        for name in names.split(' ') {
            info = info.declaring(format!("android.permission.{name}"), level);
        }
    }
    info.with(settings)
}

pub(super) fn home_activity() -> ActivityInfo {
    let filter =
        IntentFilter::new(ACTION_MAIN).with_category(CATEGORY_HOME).with_category(CATEGORY_DEFAULT);
    ActivityInfo {
        launch_mode: LaunchMode::SingleTask,
        state_not_needed: true,
        config_changes: u32::MAX,
        ..ActivityInfo::new(ComponentName::new(HOME_PACKAGE, ".Home"))
    }
    .exported()
    .with_filter(filter)
}

fn home() -> PackageInfo {
    let recents = ActivityInfo {
        launch_mode: LaunchMode::SingleInstance,
        exclude_from_recents: true,
        state_not_needed: true,
        config_changes: u32::MAX,
        ..ActivityInfo::new(ComponentName::new(HOME_PACKAGE, ".Recents"))
    };
    PackageInfo { code: Code::Builtin("home".into()), ..PackageInfo::new(HOME_PACKAGE) }
        .with(home_activity())
        .with(recents)
        .requesting(permission::MANAGE_ACTIVITY_TASKS)
        .requesting(permission::REAL_GET_TASKS)
        .requesting(permission::REMOVE_TASKS)
        .requesting(permission::REORDER_TASKS)
        .requesting(permission::START_TASKS_FROM_RECENTS)
}
