package amsd.processes;

/** The first message of an app process: what it is. It creates its Application. */
parcelable BindApplication {
    String packageName;
    String processName;
    @nullable String applicationClass;
    int targetSdk;
    amsd.content.Configuration configuration;
}
