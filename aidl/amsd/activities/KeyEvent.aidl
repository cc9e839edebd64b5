package amsd.activities;

/** A key, pressed and released. */
parcelable KeyEvent {
    long token;
    long sequence;
    /** Android's key code. */
    int code;
}
