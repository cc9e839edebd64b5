package amsd.activities;

/** An activity has become visible or invisible. */
parcelable ActivityVisibility {
    long token;
    long task;
    amsd.content.ComponentName component;
    int uid;
    boolean visible;
}
