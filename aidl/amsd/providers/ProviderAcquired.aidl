package amsd.providers;

/** Answers getContentProvider. The process now holds a reference. */
parcelable ProviderAcquired {
    long waitId;
    long provider;
    @nullable IBinder binder;
}
