package amsd.services;

/** Asks a service to describe itself, for "dumpsys activity service". */
parcelable DumpService {
    long service;
    /** To be passed back in serviceDumped. */
    long request;
}
