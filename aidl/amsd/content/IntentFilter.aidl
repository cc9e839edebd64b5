package amsd.content;

import amsd.content.Authority;
import amsd.content.Pattern;

/** The intents that a component or a run-time receiver accepts. */
parcelable IntentFilter {
    String[] actions;
    String[] categories;
    String[] types;
    String[] schemes;
    Authority[] authorities;
    Pattern[] paths;
    /** Scheme-specific parts. */
    Pattern[] ssps;
    int priority;
}
