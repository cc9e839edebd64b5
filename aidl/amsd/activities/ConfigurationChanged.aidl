package amsd.activities;

/** A new device configuration. */
parcelable ConfigurationChanged {
    /** The activity that handles the change itself, or 0 for the Application. */
    long token;
    amsd.content.Configuration configuration;
}
