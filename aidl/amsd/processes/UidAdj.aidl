package amsd.processes;

/** The lowest oom_score_adj among a uid's processes. */
parcelable UidAdj {
    int uid;
    int adj;
}
