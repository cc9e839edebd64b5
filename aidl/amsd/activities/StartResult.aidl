package amsd.activities;

import amsd.activities.StartCode;

/** The immediate answer to a start. */
parcelable StartResult {
    StartCode code = StartCode.SUCCESS;
    /** The activity that was made, or else the top of the task that was used; 0 if there is none. */
    long activity;
    long task;
    /** With INTENT_NOT_RESOLVED, the activities that match equally well, if any. */
    amsd.content.ComponentName[] candidates;
}
