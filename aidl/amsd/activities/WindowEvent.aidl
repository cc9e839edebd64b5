package amsd.activities;

import amsd.activities.ActivityVisibility;
import amsd.activities.TaskMoved;
import amsd.activities.TransitionBegun;
import amsd.activities.TransitionOverride;

/** One change to what should be on the screen. */
union WindowEvent {
    /** Forget everything; the present state follows. Always true. */
    boolean reset;
    TaskMoved taskMoved;
    /** The task with this id has lost its last activity. */
    long taskRemoved;
    ActivityVisibility visibility;
    /** The token of the activity that is resumed and gets the keys, or 0. */
    long focus;
    TransitionBegun transition;
    TransitionOverride overrideTransition;
    /** The device has gone to sleep, so that nothing is to be shown, or has woken. */
    boolean sleeping;
    /** A message to show over everything. An empty one takes it down. */
    String bootMessage;
}
