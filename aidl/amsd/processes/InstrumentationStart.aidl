package amsd.processes;

/** A test runner to create. */
parcelable InstrumentationStart {
    amsd.content.ComponentName name;
    amsd.content.Bundle arguments;
}
