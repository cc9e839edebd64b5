package amsd.activities;

/** What an activity that was started for a result hands back. */
parcelable ActivityResult {
    const int RESULT_OK = -1;
    const int RESULT_CANCELED = 0;

    int requestCode;
    int resultCode;
    @nullable amsd.content.Intent data;
}
