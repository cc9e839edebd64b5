package amsd.services;

/** The arguments of onNullBinding, onServiceDisconnected and onBindingDied. */
parcelable ConnectionCallback {
    long connection;
    amsd.content.ComponentName component;
}
