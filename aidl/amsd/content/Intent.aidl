package amsd.content;

import amsd.content.Bundle;
import amsd.content.ComponentName;
import amsd.content.Selector;

/** What is to be done, and optionally by whom. */
parcelable Intent {
    @nullable String action;
    /** A URI. */
    @nullable String data;
    @nullable String mimeType;
    @nullable String identifier;
    /** Android's FLAG_ values. */
    int flags;
    @nullable String packageName;
    @nullable ComponentName component;
    String[] categories;
    @nullable Selector selector;
    /** The URIs of the clip data, which grants cover as they do the data. */
    String[] clipUris;
    Bundle extras;
}
