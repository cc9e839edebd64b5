package amsd.providers;

/** Answers getProviderMimeType. */
parcelable ProviderType {
    long waitId;
    @nullable String mimeType;
}
