package amsd.content;

/** The name of an activity, service, receiver or provider. */
parcelable ComponentName {
    String packageName;
    /** In full, or starting with a dot and then relative to the package. */
    String className;
}
