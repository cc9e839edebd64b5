package amsd.broadcasts;

/** The arguments of broadcastIntent. */
parcelable BroadcastRequest {
    amsd.content.Intent intent;
    /** The type that a provider gave for the intent's data. */
    @nullable String resolvedType;
    /** What a receiver's uid must hold. */
    @nullable String receiverPermission;
    /** Whether receivers get it one at a time, and can change the result or abort. */
    boolean ordered;
    /** Whether it is kept for receivers that register later. */
    boolean sticky;
    /** The result that the first receiver sees. */
    amsd.broadcasts.BroadcastResult initial;
    /** Unless 0, the wait id of a "finished" message for the sender. */
    long resultTo;
}
