package amsd.providers;

/** A provider of the system process has a new object, after a restart of the server. */
parcelable ProviderRepublished {
    long provider;
    @nullable IBinder binder;
}
