package amsd.processes;

/** The progress or the result of a test runner, for whoever started it. */
parcelable InstrumentationReport {
    long waitId;
    int code;
    amsd.content.Bundle results;
}
