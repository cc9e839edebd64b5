package amsd.activities;

import amsd.activities.ActivityResult;

/** A result for the activity that asked for it. */
parcelable DeliverResult {
    long token;
    ActivityResult result;
}
