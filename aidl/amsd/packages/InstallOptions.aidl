package amsd.packages;

/** The choices of whoever installs a package. */
parcelable InstallOptions {
    /** In place of the manifest's. */
    @nullable String packageName;
    /** Values for placeholders and resources, each as KEY=VALUE. */
    String[] placeholders;
    /** A system package may be persistent and hold system-only permissions. */
    boolean system;
    /** Grants every dangerous permission that it asks for. */
    boolean grantPermissions;
    /** Lets it join the packages that have the same android:sharedUserId. */
    boolean allowSharedUid;
}
