package amsd.services;

/** A service to make, and the token that it is known by. */
parcelable CreateService {
    long service;
    amsd.content.ComponentName component;
}
