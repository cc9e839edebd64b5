package amsd.processes;

/** What a uid observer is told. Each int is the uid. */
union UidEvent {
    int gone;
    int active;
    int idle;
    amsd.processes.UidState state;
    amsd.processes.UidAdj adj;
}
