package amsd.content;

/** A pattern for a path or a scheme-specific part. */
parcelable Pattern {
    const int LITERAL = 0;
    const int PREFIX = 1;
    const int SIMPLE_GLOB = 2;
    const int ADVANCED_GLOB = 3;
    const int SUFFIX = 4;

    int kind;
    String text;
}
