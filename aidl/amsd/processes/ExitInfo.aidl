package amsd.processes;

/** The end of one process. The numbers are those of Android 14's ApplicationExitInfo. */
parcelable ExitInfo {
    String packageName;
    String processName;
    int pid;
    int uid;
    /** Unix time. */
    long timestampMs;
    int reason;
    int subreason;
    /** The exit code or the signal. */
    int status;
    int adj;
    int state;
    String description;
    /** The backtrace of a crash or the report of an ANR, if it is the package's latest. */
    String trace;
}
