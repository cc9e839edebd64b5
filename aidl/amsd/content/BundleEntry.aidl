package amsd.content;

import amsd.content.Value;

/** One key of a Bundle. */
parcelable BundleEntry {
    String key;
    Value value;
}
