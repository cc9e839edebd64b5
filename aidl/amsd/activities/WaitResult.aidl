package amsd.activities;

import amsd.activities.LaunchState;

/** The end of a start that was waited for. */
parcelable WaitResult {
    boolean timedOut;
    /** Why the activity will never be resumed, such as how its process died. */
    @nullable String failure;
    LaunchState launchState = LaunchState.UNKNOWN;
    /** The activity that came up: the one started, or one that it handed on to at once. */
    amsd.content.ComponentName component;
    /** Milliseconds from the start to the report of being resumed, or -1. */
    long totalTime;
}
