package amsd.processes;

/** For a uid observer. */
parcelable UidObserved {
    long observer;
    amsd.processes.UidEvent event;
}
