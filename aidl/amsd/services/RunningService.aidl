package amsd.services;

/** One entry of getServices. Times are milliseconds of uptime. */
parcelable RunningService {
    amsd.content.ComponentName component;
    String process;
    /** -1 if it has no process now. */
    int pid;
    int uid;
    boolean started;
    boolean foreground;
    int clientCount;
    int crashCount;
    long activeSince;
    long lastActivity;
    /** When it will be restarted, or -1. */
    long restarting;
}
