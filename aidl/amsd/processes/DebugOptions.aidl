package amsd.processes;

/** How the next process of a package is started. */
parcelable DebugOptions {
    boolean waitForDebugger;
    /** A command to run the process under. */
    @nullable String invokeWith;
}
