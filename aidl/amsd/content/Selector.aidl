package amsd.content;

import amsd.content.ComponentName;

/** What an intent is resolved by in place of its own fields. */
parcelable Selector {
    @nullable String action;
    @nullable String data;
    @nullable String mimeType;
    @nullable String packageName;
    @nullable ComponentName component;
    String[] categories;
}
