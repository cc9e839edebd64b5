package amsd.activities;

/** What the server tells a process about activities. */
union ActivityMessage {
    long none;
}
