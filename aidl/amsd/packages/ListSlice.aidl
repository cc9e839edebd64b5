package amsd.packages;

import amsd.packages.ListItems;

/** As much of a list as fits one reply with room to spare. */
parcelable ListSlice {
    ListItems items;
    /** The length of the whole list. */
    int total;
    /** If two slices differ in this, entries have come, gone or moved in between: start again. */
    long fingerprint;
}
