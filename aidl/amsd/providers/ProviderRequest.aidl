package amsd.providers;

/** Something that the server asks of a provider on another's behalf. */
parcelable ProviderRequest {
    long request;
    long provider;
    String uri;
}
