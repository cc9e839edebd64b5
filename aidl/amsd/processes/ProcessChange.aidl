package amsd.processes;

/** What can happen to an observed process. */
union ProcessChange {
    boolean started;
    /** Whether it now has an activity that is not stopped. */
    boolean foregroundActivities;
    /** Whether it now has a foreground service. */
    boolean foregroundServices;
    boolean died;
}
