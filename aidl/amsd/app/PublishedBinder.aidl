package amsd.app;

/** A Binder object that a process has given to the server. Exactly one of the ids is not 0. */
parcelable PublishedBinder {
    /** The binding that a service answered with it. */
    long binding;
    /** The provider that it is. */
    long provider;
    @nullable IBinder binder;
}
