package amsd.bench;

/** The service of the benchmark's app. Times are nanoseconds of the monotonic clock. */
interface IProbe {
    /** When the last broadcast arrived. */
    long lastBroadcast();
    /** Enters or leaves the foreground, which changes the oom adj, and says from when to when. */
    long[] setForeground(boolean foreground);
}
