package amsd.activities;

/** A call to start an activity. */
parcelable StartRequest {
    amsd.content.Intent intent;
    /** The type of the intent's content: URI, which the caller has asked its provider for. */
    @nullable String resolvedType;
    /** The token of the activity that makes the start, or 0. Root and the shell may name any. */
    long source;
    /** If not negative, the source gets a result with this code. */
    int requestCode = -1;
    /** Return RETURN_INTENT_TO_CALLER in place of delivering the intent to the source. */
    boolean onlyIfNeeded;
    /** If not 0, the caller, which must have attached, is sent a startFinished message. */
    long waitId;
}
