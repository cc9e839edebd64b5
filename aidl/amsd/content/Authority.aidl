package amsd.content;

/** A host that a filter accepts. It may start with a star. */
parcelable Authority {
    String host;
    /** Any port, if negative. */
    int port = -1;
}
