package amsd.activities;

import amsd.activities.WindowEvent;

/**
 * What a compositor implements in order to draw what the activity manager decides.
 *
 * The server never waits for it. If it falls so far behind that its Binder buffer is full, events are
 * dropped, and it gets a reset and the present state once there is room again.
 */
oneway interface IWindowManager {
    /** The events of one decision, in order. */
    void onEvents(in WindowEvent[] events) = 0;
}
