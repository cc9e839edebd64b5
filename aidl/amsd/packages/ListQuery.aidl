package amsd.packages;

import amsd.content.Intent;
import amsd.packages.IntentQuery;

/** One of the calls of IPackageManager that return a list, with its arguments. */
union ListQuery {
    boolean installedPackages = true;
    int packagesForUid;
    boolean instrumentation;
    boolean permissions;
    IntentQuery queryIntent;
    Intent resolveIntent;
}
