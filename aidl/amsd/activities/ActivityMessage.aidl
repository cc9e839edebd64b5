package amsd.activities;

import amsd.activities.ActivityRequest;
import amsd.activities.ConfigurationChanged;
import amsd.activities.DeliverResult;
import amsd.activities.KeyEvent;
import amsd.activities.LaunchActivity;
import amsd.activities.NewIntent;
import amsd.activities.PauseActivity;
import amsd.activities.RelaunchActivity;
import amsd.activities.StartFinished;

/**
 * What the server tells a process about activities.
 *
 * The server names the state that an activity is to be in, and the app walks there through the callbacks
 * that lie between. A message with a sequence number is answered by one report that repeats the number,
 * even if the activity is finishing or unknown.
 */
union ActivityMessage {
    /** Call onCreate, and no more. A resume or pause follows. */
    LaunchActivity launch;
    /** Take the activity down, and call onCreate of a new one with its state. A resume or pause follows. */
    RelaunchActivity relaunch;
    /** Make the stopped activity with this token visible: onRestart and onStart. */
    long start;
    /** Walk to onResume. Answered by activityResumed. */
    ActivityRequest resume;
    /** Walk to onPause. Answered by activityPaused. */
    PauseActivity pause;
    /** Walk to onStop, and save the state. Answered by activityStopped. */
    ActivityRequest stop;
    /** Walk to onDestroy. Answered by activityDestroyed. */
    ActivityRequest destroy;
    /** Call onNewIntent, after pausing a resumed activity or starting a stopped one. A resume follows. */
    NewIntent newIntent;
    /** Call onActivityResult, in the same way. */
    DeliverResult result;
    /** Call onConfigurationChanged. */
    ConfigurationChanged configurationChanged;
    /** A key for the resumed activity. Answered by keyHandled. */
    KeyEvent key;
    /** Describe the activity for dumpsys. Answered by activityDumped. */
    ActivityRequest dump;
    /** Answers a start that asked to wait. */
    StartFinished startFinished;
}
