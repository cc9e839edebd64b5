package amsd.activities;

/** An activity is to pause. */
parcelable PauseActivity {
    long token;
    long sequence;
    /** Whether onUserLeaveHint comes first. */
    boolean userLeaving;
    boolean finishing;
}
