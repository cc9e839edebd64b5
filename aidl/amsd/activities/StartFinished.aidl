package amsd.activities;

import amsd.activities.WaitResult;

/** The end of the start that was made with this waitId. */
parcelable StartFinished {
    long waitId;
    WaitResult result;
}
