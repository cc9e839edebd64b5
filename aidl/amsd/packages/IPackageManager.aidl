package amsd.packages;

import amsd.content.ComponentName;
import amsd.content.Intent;
import amsd.packages.ComponentKind;
import amsd.packages.EnabledState;
import amsd.packages.InstallOptions;
import amsd.packages.InstrumentationInfo;
import amsd.packages.ListQuery;
import amsd.packages.ListSlice;
import amsd.packages.PackageSummary;
import amsd.packages.PermissionSummary;
import amsd.packages.ResolveInfo;

/**
 * The `package` service. Anybody may ask; a change needs the permission that is named.
 * A change is on the disk when its call returns.
 */
interface IPackageManager {
    /**
     * Installs or replaces a package (INSTALL_PACKAGES).
     *
     * `manifest` is a source manifest, a compiled one or an APK. `code` is the library or executable
     * that it names, unless that is inside the APK. Both must be regular files, and are copied.
     */
    PackageSummary install(in @nullable ParcelFileDescriptor manifest,
            in @nullable ParcelFileDescriptor code, in InstallOptions options) = 1000;
    /** Removes a package, or the data that it has left (DELETE_PACKAGES). */
    void uninstall(String name, boolean keepData) = 1001;
    /** Stops a package, and removes its data and its grants (CLEAR_APP_USER_DATA). */
    void clearData(String name) = 1002;

    PackageSummary[] getInstalledPackages() = 1010;
    PackageSummary getPackage(String name) = 1011;
    String[] getPackagesForUid(int uid) = 1012;
    InstrumentationInfo[] getInstrumentation() = 1013;
    /**
     * Part of a list, from position `start`. A call that returns a whole list fails in the driver
     * if that does not fit the caller's Binder buffer, and this one can be used in its place.
     */
    ListSlice getListSlice(in ListQuery query, int start) = 1014;

    /** The components that accept the intent, best first. DEFAULT is not required. */
    ResolveInfo[] queryIntent(ComponentKind kind, in Intent intent) = 1020;
    /** The activity that the intent would start, or all the candidates if several match equally. */
    ResolveInfo[] resolveIntent(in Intent intent) = 1021;
    /** Sentences on the components that accept the intent, and on those that nearly do. */
    String[] explainIntent(ComponentKind kind, in Intent intent) = 1022;
    /** Settles which candidate such intents start (SET_PREFERRED_APPLICATIONS). */
    void setPreferredActivity(in Intent intent, in ComponentName chosen) = 1023;
    /** For the caller's own package, or with SET_PREFERRED_APPLICATIONS. */
    void clearPreferredActivities(String name) = 1024;

    /** For the caller's own package, or with CHANGE_COMPONENT_ENABLED_STATE. */
    void setApplicationEnabledSetting(String name, EnabledState state) = 1030;
    /** As above. Disabling ends the package's processes, unless `dontKill`. */
    void setComponentEnabledSetting(in ComponentName name, EnabledState state, boolean dontKill) = 1031;
    EnabledState getComponentEnabledSetting(in ComponentName name) = 1032;

    PermissionSummary[] getPermissions() = 1040;
    boolean checkPermission(String permission, String name) = 1041;
    /** Needs GRANT_RUNTIME_PERMISSIONS. */
    void grantRuntimePermission(String name, String permission) = 1042;
    /** Needs REVOKE_RUNTIME_PERMISSIONS. Ends the processes that had the permission. */
    void revokeRuntimePermission(String name, String permission) = 1043;
    /** The permission that guards an exported component, if the caller needs it and lacks it. */
    @nullable String getMissingPermission(ComponentKind kind, in ComponentName name) = 1044;
}
