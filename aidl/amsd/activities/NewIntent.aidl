package amsd.activities;

/** An intent for an activity that exists already. */
parcelable NewIntent {
    long token;
    amsd.content.Intent intent;
}
