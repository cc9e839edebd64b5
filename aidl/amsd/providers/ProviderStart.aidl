package amsd.providers;

/** A provider to create, and to publish with publishContentProvider. */
parcelable ProviderStart {
    long provider;
    amsd.content.ComponentName name;
    String[] authorities;
}
