package amsd.processes;

/** For a process observer. */
parcelable ProcessObserved {
    long observer;
    amsd.processes.ProcessEvent event;
}
