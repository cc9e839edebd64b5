package amsd.processes;

/**
 * The first message of an app process: what it is. It creates the runner if there is one, the
 * Application, and the providers, which it publishes. Then it calls Application.onCreate.
 */
parcelable BindApplication {
    String packageName;
    String processName;
    @nullable String applicationClass;
    int targetSdk;
    amsd.content.Configuration configuration;
    amsd.providers.ProviderStart[] providers;
    @nullable amsd.processes.InstrumentationStart instrumentation;
}
