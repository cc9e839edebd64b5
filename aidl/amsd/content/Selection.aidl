package amsd.content;

/** A condition on rows. */
parcelable Selection {
    /** Has a "?" for each argument. Null selects every row. */
    @nullable String clause;
    String[] args;
}
