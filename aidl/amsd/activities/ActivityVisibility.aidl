package amsd.activities;

/** An activity has been uncovered or covered. */
parcelable ActivityVisibility {
    long token;
    long task;
    amsd.content.ComponentName component;
    int uid;
    boolean visible;
}
