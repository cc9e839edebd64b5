package amsd.content;

/** 128 secret bits. Whoever knows them can send the intent as its creator. */
parcelable PendingIntent {
    long high;
    long low;
}
