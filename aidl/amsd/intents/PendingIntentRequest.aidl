package amsd.intents;

/** The arguments of getPendingIntent. */
parcelable PendingIntentRequest {
    /** 1 broadcast, 2 activity, 4 service, 5 foreground service. */
    int kind;
    /** Tells otherwise equal pending intents apart. */
    int requestCode;
    amsd.content.Intent intent;
    /** The type that a provider gave for the intent's data. */
    @nullable String resolvedType;
    /** The flags of Android's PendingIntent, and the FILL_IN_ flags of its Intent. */
    int flags;
}
