package amsd.content;

/** The device configuration that activities depend on. */
parcelable Configuration {
    const int ORIENTATION_PORTRAIT = 1;
    const int ORIENTATION_LANDSCAPE = 2;

    /** A language tag, such as "en-US". */
    String locale;
    int orientation;
    int screenWidthDp;
    int screenHeightDp;
    int densityDpi;
    float fontScale;
    boolean nightMode;
    boolean keyboard;
}
