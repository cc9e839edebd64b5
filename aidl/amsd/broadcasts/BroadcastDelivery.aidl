package amsd.broadcasts;

/** A broadcast for one receiver. */
parcelable BroadcastDelivery {
    amsd.broadcasts.ReceiverTarget target;
    amsd.content.Intent intent;
    /** Whether the receiver can change the result or abort. */
    boolean ordered;
    /** Whether this is a sticky broadcast that was sent before the receiver was registered. */
    boolean initialSticky;
    /** The result so far. */
    amsd.broadcasts.BroadcastResult result;
    /** Unless 0, the server waits for finishReceiver with this token, even if the receiver is gone. */
    long finish;
}
