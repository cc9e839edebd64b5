package amsd.content;

/** One key of a Bundle. */
parcelable BundleEntry {
    String key;
    Value value;
}
