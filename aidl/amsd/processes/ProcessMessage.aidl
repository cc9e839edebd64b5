package amsd.processes;

/** What the server tells a process about itself, or about those that it watches. */
union ProcessMessage {
    /** Answers waitForIdle, with its wait id. */
    long idle;
    amsd.processes.BindApplication bindApplication;
    /** Call onTrimMemory with this level. */
    int trimMemory;
    /** Call onLowMemory. */
    boolean lowMemory;
    amsd.processes.ProcessObserved processObserved;
    amsd.processes.UidObserved uidObserved;
    amsd.processes.InstrumentationReport instrumentationStatus;
    /** If the runner's process died, the results have "shortMsg" and "longMsg". */
    amsd.processes.InstrumentationReport instrumentationFinished;
}
