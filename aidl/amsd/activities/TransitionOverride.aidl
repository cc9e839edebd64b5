package amsd.activities;

/** An activity that is resumed or pausing has named the animations of the coming transition. */
parcelable TransitionOverride {
    long token;
    String enter;
    String exit;
}
