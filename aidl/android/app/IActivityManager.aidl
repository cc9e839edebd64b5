package android.app;

/**
 * The service "activity".
 *
 * Codes 1 to 12 are the calls of Android 14's native libbinder, in its wire format. The others start at
 * 1000, so that a Java client of Android gets "unknown transaction" and is never misread.
 *
 * The caller is known by the uid and pid that the kernel reports. No call waits for an app: what takes
 * time is answered through the caller's IApplicationThread. A token is a long that the server chose.
 *
 * Besides Binder's own exceptions, a call can fail with one of the service-specific errors below.
 */
interface IActivityManager {
    /** A limit of the configuration was reached. The message names it. */
    const int ERROR_LIMIT_EXCEEDED = 1;
    /** The data would not fit a Binder transaction. */
    const int ERROR_TOO_LARGE = 2;
    /** Another process that the call needed is gone. */
    const int ERROR_DEAD_OBJECT = 3;
    /** The driver refused a transaction to another process. */
    const int ERROR_TRANSPORT = 4;

    // Android's native calls.

    // Attaching.

    /**
     * The first call of a process that the zygote started, with the number in AMSD_START_SEQ.
     * Returns its first messages. Later ones go to the thread, possibly before this returns.
     */
    amsd.app.ClientTransaction attachApplication(amsd.app.IApplicationThread thread, long startSeq) = 1000;
    /** Lets a process that the zygote did not start get callbacks. The name is for dumps. */
    void attachClient(amsd.app.IApplicationThread thread, String name) = 1001;
    /**
     * After the server has died, attaches to the one that took over. The process says how many messages
     * it has received, and hands over again each Binder object that it has published.
     */
    void reattach(amsd.app.IApplicationThread thread, long received, in amsd.app.PublishedBinder[] published) = 1002;
    /** Sends the caller an idle message once no start, transition, callback or broadcast is under way. */
    void waitForIdle(long waitId) = 1003;
    /** Changes a timeout or limit until the next boot, and returns its old value. */
    String tune(String key, String value) = 1004;
    /** Returns the message that an empty transaction announced, which is too large for a one-way call. */
    amsd.app.ClientTransaction fetchTransaction() = 1005;

    // Processes, from 1010.

    // Activities, from 1100.

    // Services, from 1200.

    // Broadcasts, from 1300.

    // Providers, from 1400.

    // URI grants, from 1500.

    // Pending intents, from 1550.
}
