package amsd.app;

import amsd.app.Message;

/** Messages for one process, to be handled in order. */
parcelable ClientTransaction {
    /** How many messages came before these. Skip those that were received already. */
    long sequence;
    Message[] items;
}
