package amsd.activities;

/** Something is asked of an activity. Its report repeats both numbers. */
parcelable ActivityRequest {
    long token;
    long sequence;
}
