package amsd.processes;

/** A panic, as the app that is about to abort reports it. */
parcelable CrashInfo {
    String message;
    String backtrace;
}
