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

    // Android's native calls. The transaction code is one more than the number here.
    // The caller is known by its uid: the calling package is not looked at.

    /** Opens a content URI for reading. Null if the provider has no such file. */
    @nullable ParcelFileDescriptor openContentUri(String uri) = 0;
    /** The observer is lost with the server. Register it again, or use watchUids. */
    void registerUidObserver(android.app.IUidObserver observer, int which, int cutpoint, @nullable String callingPackage) = 1;
    void unregisterUidObserver(android.app.IUidObserver observer) = 2;
    /** Returns the token for the next two calls. Null for the uids means all. */
    @nullable IBinder registerUidObserverForUids(android.app.IUidObserver observer, int which, int cutpoint,
            @nullable String callingPackage, in @nullable int[] uids) = 3;
    void addUidToObserver(@nullable IBinder observerToken, @nullable String callingPackage, int uid) = 4;
    void removeUidFromObserver(@nullable IBinder observerToken, @nullable String callingPackage, int uid) = 5;
    boolean isUidActive(int uid, @nullable String callingPackage) = 6;
    int getUidProcessState(int uid, @nullable String callingPackage) = 7;
    /** Returns 0 if the permission is held, and -1 if not. */
    int checkPermission(String permission, int pid, int uid) = 8;
    oneway void logFgsApiBegin(int apiType, int appUid, int appPid) = 9;
    oneway void logFgsApiEnd(int apiType, int appUid, int appPid) = 10;
    oneway void logFgsApiStateChanged(int apiType, int state, int appUid, int appPid) = 11;

    // Attaching.

    /**
     * The first call of a process that the zygote started, with the number in AMSD_START_SEQ.
     * Returns its first messages. Later ones go to the thread, possibly before this returns.
     * The process is sent only messages of protocol version 1.
     */
    amsd.app.ClientTransaction attachApplication(amsd.app.IApplicationThread thread, long startSeq) = 1000;
    /** Lets a process that the zygote did not start get callbacks of protocol version 1. The name is for dumps. */
    void attachClient(amsd.app.IApplicationThread thread, String name) = 1001;
    /**
     * After the server has died, attaches to the one that took over. The process says how many messages
     * it has received, and hands over again each Binder object that it has published. It keeps the
     * protocol version that it attached with.
     */
    void reattach(amsd.app.IApplicationThread thread, long received, in amsd.app.PublishedBinder[] published) = 1002;
    /** Sends the caller an idle message once no start, transition, callback or broadcast is under way. */
    void waitForIdle(long waitId) = 1003;
    /** Changes a timeout or limit until the next boot, and returns its old value. */
    String tune(String key, String value) = 1004;
    /** Returns the message that an empty transaction announced, which is too large for a one-way call. */
    amsd.app.ClientTransaction fetchTransaction() = 1005;
    /** Blocks the server until its watchdog restarts it. Needs SET_ACTIVITY_WATCHER. */
    void hang() = 1006;
    /**
     * As attachApplication, for a process that can read every message up to this protocol version. A union
     * member that is marked "@since N" is of version N, and any other is of version 1. The version may be
     * higher than the server's. A server of version 1 does not know this call: use attachApplication then.
     */
    amsd.app.ClientTransaction attachApplicationWithVersion(amsd.app.IApplicationThread thread, long startSeq, int version) = 1007;
    /** As attachClient, with a protocol version as in attachApplicationWithVersion. */
    void attachClientWithVersion(amsd.app.IApplicationThread thread, String name, int version) = 1008;
    /**
     * Replaces the server with the amsd binary at this absolute path. Only root may. The call returns if that
     * is the running build, and fails with DEAD_OBJECT once the server has made way for the new one.
     */
    void upgrade(String path) = 1009;

    // Processes, from 1010.

    /** Ends everything of a package, and marks it stopped. */
    void forceStopPackage(String packageName) = 1010;
    /** Kills those processes of a package that the user would not miss. */
    void killBackgroundProcesses(String packageName) = 1011;
    /** Kills every cached process. */
    void killAllBackgroundProcesses() = 1012;
    /** Ends a process as if it had crashed. A target is a process name, a package or a pid. */
    void crashApplication(String target, String message) = 1013;
    /** Reports the caller's own panic. The caller is killed, maybe before this returns. */
    void handleApplicationCrash(in amsd.processes.CrashInfo crash) = 1014;
    /** Has a process trim its memory. */
    void sendTrimMemory(String target, int level) = 1015;
    /** Stops a package, and says how its next process is to be started. */
    void setDebugOptions(String packageName, in amsd.processes.DebugOptions options) = 1016;
    /** The living processes that the caller may see, last used first. */
    amsd.processes.RunningProcess[] getRunningAppProcesses() = 1017;
    /** Why processes of a package ended, latest first. A max of 0 means all. */
    amsd.processes.ExitInfo[] getHistoricalProcessExitReasons(String packageName, int max) = 1018;
    /** Why a process has its oom adj, or has ended, in sentences. */
    String explainProcess(String target) = 1019;
    /** Restarts the runner's target with the runner in it. Its reports carry the wait id. */
    void startInstrumentation(in amsd.content.ComponentName runner, in amsd.content.Bundle arguments, long waitId) = 1020;
    /** Passes the progress of the caller's runner on to whoever started it. */
    void sendInstrumentationStatus(int code, in amsd.content.Bundle results) = 1021;
    /** Passes the result of the caller's runner on, and stops the package. */
    void finishInstrumentation(int code, in amsd.content.Bundle results) = 1022;
    /** Asks to be told of processes. The caller chooses the observer's id. */
    void registerProcessObserver(long observer) = 1023;
    /** As registerUidObserver, but told through the caller's thread, and kept across a restart of the server. */
    void watchUids(long observer, in amsd.processes.UidWatch watch) = 1024;
    /** Ends a process observer or a watch of uids. */
    void unregisterObserver(long observer) = 1025;

    // Activities, from 1100.

    /** Starts an activity, or brings its task forward. */
    amsd.activities.StartResult startActivity(in amsd.activities.StartRequest request) = 1100;
    /** Makes several starts as one: each comes from the activity before it, and only the last is resumed. */
    amsd.activities.StartResult startActivities(in amsd.activities.StartRequest[] requests) = 1101;
    /** Says where a start would land and why, without making it. */
    String explainStart(in amsd.activities.StartRequest request) = 1102;
    /** Says where the last start landed and why. */
    String explainLastStart() = 1103;

    /** Answers a resume message. */
    void activityResumed(long token, long sequence) = 1110;
    /** Answers a pause message. */
    void activityPaused(long token, long sequence) = 1111;
    /** Answers a stop message. A state that is too large is refused, but the activity counts as stopped. */
    void activityStopped(long token, long sequence, in @nullable amsd.content.Bundle state) = 1112;
    /** Answers a destroy message. */
    void activityDestroyed(long token, long sequence) = 1113;
    /** Answers a key message. */
    void keyHandled(long token, long sequence) = 1114;
    /** Answers a dump message. */
    void activityDumped(long token, long sequence, String text) = 1115;

    /** Finishes one of the caller's activities, and with removeTask its task, if it is the root. */
    void finishActivity(long token, int resultCode, in @nullable amsd.content.Intent data, boolean removeTask) = 1120;
    /** Finishes the activity and those directly below it that have its affinity. */
    void finishAffinity(long token) = 1121;
    /** The default onBackPressed. Returns whether the task went to the back; if not, the app finishes the activity. */
    boolean backPressed(long token) = 1122;
    /** Sends the activity's task to the back. Without nonRoot, only the task's root may. */
    boolean moveActivityTaskToBack(long token, boolean nonRoot) = 1123;
    /** The activity that will get this one's result. */
    @nullable amsd.content.ComponentName getCallingActivity(long token) = 1124;
    /** The activity's task; 0 if onlyRoot is set and it is not the root. */
    long getTaskForActivity(long token, boolean onlyRoot) = 1125;
    /** Says whether the activity lets the one below show through. */
    void setTranslucent(long token, boolean translucent) = 1126;
    /** Names the animations of the coming transition. Returns false unless the activity is resumed or pausing. */
    boolean overridePendingTransition(long token, String enter, String exit) = 1127;

    /** The running tasks, front first. Without REAL_GET_TASKS, only the caller's own and home. */
    amsd.activities.TaskInfo[] getTasks(int max) = 1130;
    /** The recent tasks, latest first. Without REAL_GET_TASKS, only the caller's own. */
    amsd.activities.TaskInfo[] getRecentTasks(int max, boolean withExcluded) = 1131;
    /** Brings a recent task forward, starting it again if it has no activity. waitId is as in a StartRequest. */
    amsd.activities.StartResult startActivityFromRecents(long task, long waitId) = 1132;
    /** Brings a task forward; withHome puts home directly behind it. */
    void moveTaskToFront(long task, boolean withHome) = 1133;
    /** Sends a task behind all others. */
    void moveTaskToBack(long task) = 1134;
    /** Sends a task behind the one that is next behind it. */
    void moveTaskBackwards(long task) = 1135;
    /** Finishes a task's activities and takes it out of the recent tasks. Returns whether it existed. */
    boolean removeTask(long task) = 1136;
    /** Finishes a task's activities from this position up; the root is 0. Returns whether there were any. */
    boolean removeSubTask(long task, int index) = 1137;

    /** The stacks, front first. */
    amsd.activities.StackInfo[] getStacks() = 1140;
    /** Makes an empty stack at the back, which stays until it is removed. */
    long createStack() = 1141;
    /** Removes a stack, and the tasks in it. */
    void removeStack(long stack) = 1142;
    /** Moves a task to the top of a stack, which then comes forward, or to its bottom. */
    void moveTaskToStack(long task, long stack, boolean toTop) = 1143;
    /** Brings a stack forward. */
    void setFocusedStack(long stack) = 1144;

    /** The device configuration. */
    amsd.content.Configuration getConfiguration() = 1150;
    /** Changes the device configuration. */
    void updateConfiguration(in amsd.content.Configuration configuration) = 1151;
    /** Presses the key with this Android key code. */
    void injectKey(int code) = 1152;
    /** Puts the device to sleep, or wakes it. */
    void setSleeping(boolean sleeping) = 1153;
    /** Has the window manager show a message. */
    void showBootMessage(String message) = 1154;
    /** Registers the window manager, in place of any other. Call it again after the server has restarted. */
    void registerWindowManager(amsd.activities.IWindowManager manager) = 1155;

    // Services, from 1200.
    // Services, from 1200. A resolvedType is what a provider gave as the type of the intent's data.

    /**
     * Starts a service and returns its name, or null if there is none. With foreground, the service must
     * call startForeground in time.
     */
    @nullable amsd.content.ComponentName startService(in amsd.content.Intent intent, @nullable String resolvedType, boolean foreground) = 1200;
    /** Undoes every start of a service. Returns whether it was running. */
    boolean stopService(in amsd.content.Intent intent, @nullable String resolvedType) = 1201;
    /** A service is done with the starts up to startId, or with all for -1. Returns whether it stopped. */
    boolean stopSelf(long service, int startId) = 1202;
    /** A service enters the foreground, with some of the types that it declares, or -1 for all. */
    void startForeground(long service, int notificationId, int types) = 1203;
    /** A service leaves the foreground. */
    void stopForeground(long service) = 1204;
    /** Connects to a service; its object comes in a message. Returns false if there is no such service. */
    boolean bindService(in amsd.services.BindRequest request) = 1205;
    /** Ends a connection. Returns whether the server had it. */
    boolean unbindService(long connection) = 1206;
    /** Lists the services of the caller's uid, or with REAL_GET_TASKS everyone's. */
    amsd.services.RunningService[] getServices(int max) = 1207;
    /** Reports that onCreate has returned. */
    void serviceCreated(long service) = 1220;
    /** Reports what onStartCommand returned: 0 sticky-compatibility, 1 sticky, 2 not sticky, 3 redeliver. */
    void serviceStarted(long service, int startId, int mode) = 1221;
    /** Reports that onTaskRemoved has returned. */
    void serviceTaskRemoved(long service) = 1222;
    /** Reports what onBind returned. */
    void publishService(long service, long binding, @nullable IBinder binder) = 1223;
    /** Reports that onRebind has returned. */
    void serviceRebound(long service, long binding) = 1224;
    /** Reports what onUnbind returned: whether the service wants onRebind. */
    void serviceUnbound(long service, long binding, boolean rebind) = 1225;
    /** Reports that onDestroy has returned. */
    void serviceDestroyed(long service) = 1226;
    /** Answers a dump message. An answer that nobody is waiting for from the caller is ignored. */
    void serviceDumped(long request, String text) = 1227;

    // Broadcasts, from 1300.

    /** Sends a broadcast, without waiting for any receiver. */
    void broadcastIntent(in amsd.broadcasts.BroadcastRequest request) = 1300;
    /**
     * Adds a filter to a receiver, whose id the caller chooses, and returns a sticky broadcast that matches.
     * Receiver 0 only asks for the sticky broadcast. Senders must hold the permission. The flags are
     * 2 for exported and 4 for not exported.
     */
    @nullable amsd.content.Intent registerReceiver(long receiver, in amsd.content.IntentFilter filter, @nullable String permission, int flags) = 1301;
    /** Removes a receiver with all its filters. Returns whether the server had it. */
    boolean unregisterReceiver(long receiver) = 1302;
    /** Reports that a receiver is done. Only in an ordered broadcast do result and abort count. */
    void finishReceiver(long delivery, in amsd.broadcasts.BroadcastResult result, boolean abortBroadcast) = 1303;
    /** Forgets the sticky broadcast that equals the intent but for flags and extras. */
    void removeStickyBroadcast(in amsd.content.Intent intent) = 1304;

    // Providers, from 1400.

    /**
     * Takes a reference to a provider, starting its process if need be. A message answers. A process has
     * one reference to each provider, however often it asks; once stable, it stays so until told otherwise.
     */
    void getContentProvider(String authority, boolean stable, long waitId) = 1400;
    /** Says whether the caller's reference is stable: if so, the caller dies with the provider. */
    void refContentProvider(long provider, boolean stable) = 1401;
    /** Gives the caller's reference up. */
    void releaseContentProvider(long provider) = 1402;
    /** Hands over a provider that the caller was told to create. */
    void publishContentProvider(long provider, @nullable IBinder binder) = 1403;
    /** For a provider: refuses unless its caller may read (1) or write (2) the URI. */
    void enforceProviderAccess(String uri, int pid, int uid, int mode) = 1404;
    /** Asks for the type of a content URI. A message answers, with null if the provider does not. */
    void getProviderMimeType(String uri, long waitId) = 1405;
    /** Answers a getType message. */
    void reportProviderType(long request, @nullable String mimeType) = 1406;
    /** Answers an openFile message, with the file or with why there is none. */
    void reportOpenedFile(long request, in @nullable ParcelFileDescriptor file, @nullable String failure) = 1407;
    /** Asks to be told of changes at a URI. The caller chooses the observer's id, which may watch several. */
    void registerContentObserver(long observer, String uri, boolean descendants) = 1408;
    /** Ends all that a content observer watches. */
    void unregisterContentObserver(long observer) = 1409;
    /** Tells the observers of a URI, but for one of the caller's own (0 for none). */
    void notifyChange(String uri, long except, int flags) = 1410;
    /** Reports that a provider which the caller holds is hung, which is an ANR. */
    void appNotRespondingViaProvider(long provider, long waitedMs) = 1411;

    // URI grants, from 1500.

    /** Lets a package use a URI that the caller may use. The mode is made of an intent's GRANT_ flags. */
    void grantUriPermission(String packageName, String uri, int mode) = 1500;
    /** Takes back grants of a URI and of those under it, from one package or from all. */
    void revokeUriPermission(@nullable String packageName, String uri, int mode) = 1501;
    /** Whether a uid has been granted a URI. The provider's own permissions do not count. */
    boolean checkUriPermission(String uri, int uid, int mode) = 1502;

    // Pending intents, from 1550.

    /** Finds or makes a pending intent of the caller's. It is null only with FLAG_NO_CREATE. */
    @nullable amsd.content.PendingIntent getPendingIntent(in amsd.intents.PendingIntentRequest request) = 1550;
    /**
     * Sends a pending intent as its creator. Unless resultTo is 0, the caller gets a broadcast's "finished"
     * message with that wait id, whatever the kind.
     */
    void sendPendingIntent(in amsd.content.PendingIntent token, int code, in @nullable amsd.content.Intent fillIn, long resultTo) = 1551;
    /** Ends a pending intent. Only its creator's uid may. */
    void cancelPendingIntent(in amsd.content.PendingIntent token) = 1552;
    /** Describes a pending intent, or returns null if it has been canceled. */
    @nullable amsd.intents.PendingIntentInfo getPendingIntentInfo(in amsd.content.PendingIntent token) = 1553;
}
