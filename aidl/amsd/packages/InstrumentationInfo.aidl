package amsd.packages;

import amsd.content.ComponentName;

/** A test runner, and the package in whose process it runs. */
parcelable InstrumentationInfo {
    ComponentName name;
    String targetPackage;
}
