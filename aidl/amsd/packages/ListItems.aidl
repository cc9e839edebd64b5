package amsd.packages;

import amsd.packages.InstrumentationInfo;
import amsd.packages.PackageSummary;
import amsd.packages.PermissionSummary;
import amsd.packages.ResolveInfo;

/** Entries of the list that a ListQuery asks for. */
union ListItems {
    String[] names = {};
    PackageSummary[] packages;
    InstrumentationInfo[] instrumentation;
    PermissionSummary[] permissions;
    ResolveInfo[] components;
}
