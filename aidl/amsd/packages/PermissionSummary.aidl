package amsd.packages;

import amsd.packages.ProtectionLevel;

/** A permission, and the package that defines it. */
parcelable PermissionSummary {
    String name;
    String packageName;
    ProtectionLevel level;
}
