package amsd.services;

/** The arguments of onStartCommand. */
parcelable StartCommand {
    long service;
    int startId;
    /** 1 for a redelivery, 2 for a retry. */
    int flags;
    /** Null when a sticky service is restarted. */
    @nullable amsd.content.Intent intent;
    /** Whether the service owes a call of startForeground. */
    boolean foreground;
}
