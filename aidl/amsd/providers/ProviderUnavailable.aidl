package amsd.providers;

/** Answers getContentProvider: the provider did not come up. */
parcelable ProviderUnavailable {
    long waitId;
    String cause;
}
