package amsd.content;

/**
 * Rows with named columns.
 *
 * The cells follow one another, row by row. Each starts with a tag byte: 0 null, 1 integer, 2 real,
 * 3 UTF-8 text, 4 blob. All but null go on with 8 little-endian bytes: the number, or the length
 * of the bytes that follow.
 */
parcelable Table {
    String[] columns;
    /** The cells, unless they are in the file. */
    byte[] cells;
    /** Holds the cells from its start to its end, when they are too many for a transaction. */
    @nullable ParcelFileDescriptor file;
}
