package amsd.broadcasts;

/** What a sender's final receiver gets. */
parcelable BroadcastFinished {
    /** The sender's resultTo. */
    long waitId;
    amsd.broadcasts.BroadcastResult result;
}
