package amsd.providers;

/** What the server tells a process about providers. */
union ProviderMessage {
    /** This provider is gone, and the reference to it with it. */
    long died;
    /** Create and publish a provider that was not in BindApplication. */
    amsd.providers.ProviderStart install;
    /** Call getType, and answer with reportProviderType. */
    amsd.providers.ProviderRequest getType;
    /** Call openFile for reading, and answer with reportOpenedFile. Access has been checked. */
    amsd.providers.ProviderRequest openFile;
    amsd.providers.ProviderAcquired acquired;
    amsd.providers.ProviderUnavailable unavailable;
    amsd.providers.ProviderRepublished republished;
    amsd.providers.ProviderType mimeType;
    amsd.providers.ContentChange change;
}
