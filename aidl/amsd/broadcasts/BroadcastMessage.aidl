package amsd.broadcasts;

/** What the server tells a process about broadcasts. */
union BroadcastMessage {
    long none;
}
