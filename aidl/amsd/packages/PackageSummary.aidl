package amsd.packages;

/** An installed package, in brief. */
parcelable PackageSummary {
    String name;
    int uid;
    long versionCode;
    /** Null if a built-in app plays the package. */
    @nullable String codePath;
    boolean system;
    boolean enabled;
    /** It has not run since it was installed or force-stopped. */
    boolean stopped;
}
