package amsd.services;

/** The arguments of onTaskRemoved. */
parcelable TaskRemoved {
    long service;
    /** The intent that began the task. */
    amsd.content.Intent intent;
}
