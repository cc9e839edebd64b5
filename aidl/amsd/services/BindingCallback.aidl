package amsd.services;

/** The arguments of onBind, onRebind and onUnbind. */
parcelable BindingCallback {
    long service;
    /** Stands for the intent, and so for one published object. */
    long binding;
    amsd.content.Intent intent;
}
