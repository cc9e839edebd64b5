package amsd.services;

/**
 * What the server tells a process about its services, and about its connections to services.
 *
 * The host answers each callback with the report named here. Any report about a service also stands for
 * serviceCreated. A client answers nothing.
 */
union ServiceMessage {
    /** Call onDestroy on this service. Report serviceDestroyed. */
    long destroy;
    /** Make the service and call onCreate. Report serviceCreated. */
    amsd.services.CreateService create;
    /** Call onStartCommand. Report serviceStarted. */
    amsd.services.StartCommand start;
    /** Call onTaskRemoved. Report serviceTaskRemoved. */
    amsd.services.TaskRemoved taskRemoved;
    /** Call onBind. Report publishService, and keep the object for reattach. */
    amsd.services.BindingCallback bind;
    /** Call onRebind. Report serviceRebound. */
    amsd.services.BindingCallback rebind;
    /** Call onUnbind. Report serviceUnbound. */
    amsd.services.BindingCallback unbind;
    /** To a client: here is the service's own object. */
    amsd.services.ServiceConnected connected;
    /** To a client: the service's onBind gave no object. */
    amsd.services.ConnectionCallback nullBinding;
    /** To a client that was connected: the service is gone. It is connected again if it returns. */
    amsd.services.ConnectionCallback disconnected;
    /** To a client: this connection will never be connected again. */
    amsd.services.ConnectionCallback bindingDied;
    /** Call dump. Report serviceDumped, which does not stand for serviceCreated. @since 2 */
    amsd.services.DumpService dump;
}
