package amsd.broadcasts;

/** What the receivers of an ordered broadcast hand from one to the next. */
parcelable BroadcastResult {
    int code;
    @nullable String data;
    @nullable amsd.content.Bundle extras;
}
