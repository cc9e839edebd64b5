package amsd.puppet;

import amsd.puppet.IPuppet;

/** The test, registered with servicemanager as "amsd.puppet.PACKAGE". The bytes are bincode. */
interface IPuppeteer {
    /** The first call of a process. The relay is an IActivityManager that passes each call on. */
    void attach(String process, IPuppet puppet, IBinder relay);
    /** Takes an Event and its Target, and returns the Actions to perform inside that callback. */
    byte[] record(in byte[] event);
}
