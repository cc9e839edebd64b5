package amsd.broadcasts;

/** What the server tells a process about broadcasts. */
union BroadcastMessage {
    /** To a sender that asked: every receiver has finished or been skipped. */
    amsd.broadcasts.BroadcastFinished finished;
    /** Call onReceive. */
    amsd.broadcasts.BroadcastDelivery receive;
}
