package amsd.broadcasts;

/** Which receiver of a process is meant. */
union ReceiverTarget {
    /** One that the process registered with this id. */
    long registered;
    /** A new instance of this manifest receiver. */
    amsd.content.ComponentName manifest;
}
