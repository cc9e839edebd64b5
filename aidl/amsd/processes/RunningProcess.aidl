package amsd.processes;

/** A living process. */
parcelable RunningProcess {
    String name;
    int pid;
    int uid;
    String[] packages;
    /** Its oom_score_adj. */
    int adj;
    /** One of Android 14's PROCESS_STATE_ numbers. */
    int state;
    /** Android's word for why it has that oom adj, such as "top-activity". */
    String reason;
    boolean frozen;
}
