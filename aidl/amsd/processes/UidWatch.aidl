package amsd.processes;

/** Which events a uid observer wants. */
parcelable UidWatch {
    /** State 1, gone 2, idle 4, active 8, adj 64. */
    int events;
    /** Unless it is -1, a change of state is told only when it crosses this state. */
    int cutpoint = -1;
    /** Null means all. */
    @nullable int[] uids;
}
