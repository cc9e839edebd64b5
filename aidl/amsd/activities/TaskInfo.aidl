package amsd.activities;

import amsd.activities.ActivityType;

/** A running or recent task. */
parcelable TaskInfo {
    long id;
    /** -1 for a recent task with no activity left. */
    long stack;
    ActivityType activityType = ActivityType.APPLICATION;
    /** The intent that reopens it, without extras. */
    amsd.content.Intent baseIntent;
    @nullable amsd.content.ComponentName baseActivity;
    @nullable amsd.content.ComponentName topActivity;
    int activityCount;
    boolean visible;
}
