package amsd.services;

/** The arguments of bindService. */
parcelable BindRequest {
    /** Names the service by component, or by package and filter. */
    amsd.content.Intent intent;
    /** The type that a provider gave for the intent's data. */
    @nullable String resolvedType;
    /** Chosen by the client, and different for each of its connections. */
    long connection;
    /** Android's BIND_ flags. */
    long flags;
    /** The client's activity that binds, or 0. The connection ends with it. */
    long activity;
}
