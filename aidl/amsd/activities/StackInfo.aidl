package amsd.activities;

import amsd.activities.TaskInfo;

/** A stack of tasks. The home stack is 0. */
parcelable StackInfo {
    long id;
    boolean focused;
    /** Front first. */
    TaskInfo[] tasks;
}
