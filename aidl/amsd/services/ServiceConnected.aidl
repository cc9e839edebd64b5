package amsd.services;

/** The arguments of onServiceConnected. */
parcelable ServiceConnected {
    long connection;
    amsd.content.ComponentName component;
    /** Never null. */
    @nullable IBinder binder;
}
