package amsd.providers;

/** For a content observer. */
parcelable ContentChange {
    long observer;
    String uri;
    int flags;
}
