package amsd.processes;

/** The best state among a uid's processes. */
parcelable UidState {
    int uid;
    int state;
    long sequence;
}
