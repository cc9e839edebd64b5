package amsd.content;

import amsd.content.Bundle;
import amsd.content.Selection;
import amsd.content.Table;

/**
 * A content provider, which its clients call directly. IActivityManager.getContentProvider hands it out.
 *
 * For a caller of another uid, the provider asks IActivityManager.enforceProviderAccess before all
 * but call. It refuses a URI whose authority is not its own.
 */
interface IContentProvider {
    /** An empty projection asks for all columns. */
    Table query(String uri, in String[] projection, in Selection selection, @nullable String sortOrder) = 0;
    /** The values are a table of one row. Returns the URI of the new row. */
    @nullable String insert(String uri, in Table values) = 1;
    /** Returns how many rows changed. */
    int update(String uri, in Table values, in Selection selection) = 2;
    /** Returns how many rows are gone. */
    int deleteRows(String uri, in Selection selection) = 3;
    /** A method of the provider's own, which checks its caller itself. */
    Bundle call(String method, @nullable String arg, in Bundle extras) = 4;
    /** The mode is r, w, wt, wa, rw or rwt. */
    @nullable ParcelFileDescriptor openFile(String uri, String mode) = 5;
}
