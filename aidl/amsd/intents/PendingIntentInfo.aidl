package amsd.intents;

/** What the holder of a pending intent may know of it. */
parcelable PendingIntentInfo {
    /** As in PendingIntentRequest. */
    int kind;
    int creatorUid;
    /** Null if a client outside any package made it. */
    @nullable String creatorPackage;
    boolean immutable;
}
