package amsd.packages;

import amsd.content.ComponentName;

/** A component that accepts an intent. */
parcelable ResolveInfo {
    ComponentName component;
    String process;
    boolean exported;
    int priority;
    /** What Android's IntentFilter.match returns, or 0 for an explicit intent. */
    int matchCode;
    /** The filter has the category DEFAULT. */
    boolean isDefault;
}
