package com.example.notes;

/** What the notes app's service publishes. Its clients call it directly. */
interface INotes {
    /** How many notes there are. Anyone may ask. */
    long count();
    /** Adds a note and returns its URI. It needs com.example.notes.WRITE. */
    String add(String title, String body);
}
