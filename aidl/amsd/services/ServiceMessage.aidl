package amsd.services;

/** What the server tells a process about services. */
union ServiceMessage {
    long none;
}
