package amsd.content;

import amsd.content.ComponentName;
import amsd.content.PendingIntent;

/** What a key of a Bundle holds. */
union Value {
    /** Null. The boolean means nothing. */
    boolean nullValue;
    boolean boolValue;
    int intValue;
    long longValue;
    float floatValue;
    double doubleValue;
    String stringValue;
    String uri;
    ComponentName component;
    byte[] bytes;
    int[] intArray;
    long[] longArray;
    float[] floatArray;
    double[] doubleArray;
    String[] stringArray;
    /** A nested bundle: the number of its own entries, which come next. */
    int bundleSize;
    PendingIntent pendingIntent;
}
