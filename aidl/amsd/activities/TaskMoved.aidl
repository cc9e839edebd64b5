package amsd.activities;

/** A task, which may be new, has a new place. */
parcelable TaskMoved {
    long task;
    long stack;
    /** The task that it is now directly behind, or 0 if it is in front of all. */
    long behind;
}
