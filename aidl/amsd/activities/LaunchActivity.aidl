package amsd.activities;

/** What a process needs to create an activity. */
parcelable LaunchActivity {
    long token;
    /** The class to create; for an alias, its target. */
    amsd.content.ComponentName component;
    amsd.content.Intent intent;
    /** What an earlier instance saved before its process died. */
    @nullable amsd.content.Bundle savedState;
    amsd.content.Configuration configuration;
}
