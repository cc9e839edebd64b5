package amsd.processes;

/** What a process observer is told. */
parcelable ProcessEvent {
    String name;
    int pid;
    int uid;
    amsd.processes.ProcessChange change;
}
