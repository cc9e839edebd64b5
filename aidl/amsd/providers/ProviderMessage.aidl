package amsd.providers;

/** What the server tells a process about providers. */
union ProviderMessage {
    long none;
}
