package amsd.activities;

/** An activity is to be recreated for a configuration change that it does not handle. */
parcelable RelaunchActivity {
    long token;
    amsd.content.Configuration configuration;
}
