package amsd.activities;

import amsd.activities.Transition;

/** Comes before the changes of visibility that it explains. */
parcelable TransitionBegun {
    Transition kind = Transition.ACTIVITY_OPEN;
    /** False for a start with FLAG_ACTIVITY_NO_ANIMATION. */
    boolean animated;
}
