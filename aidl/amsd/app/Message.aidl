package amsd.app;

/** One thing that the server tells a process. */
union Message {
    amsd.processes.ProcessMessage process;
    amsd.activities.ActivityMessage activity;
    amsd.services.ServiceMessage service;
    amsd.broadcasts.BroadcastMessage broadcast;
    amsd.providers.ProviderMessage provider;
}
