package android.app;

/** What a native client is told of uids, in Android 14's wire format. */
oneway interface IUidObserver {
    /** The uid's last process has ended. */
    void onUidGone(int uid, boolean disabled) = 0;
    /** The uid has left the background. */
    void onUidActive(int uid) = 1;
    /** The uid has been in the background for a while. */
    void onUidIdle(int uid, boolean disabled) = 2;
    /** The best state of the uid's processes has changed. */
    void onUidStateChanged(int uid, int procState, long procStateSeq, int capability) = 3;
    /** The lowest oom_score_adj of the uid's processes has changed. */
    void onUidProcAdjChanged(int uid, int adj) = 4;
}
