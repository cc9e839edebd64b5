package amsd.app;

import amsd.app.ClientTransaction;

/** The one object through which the server reaches a process. */
oneway interface IApplicationThread {
    /**
     * Delivers what one decision of the server means for this process. A transaction with no items says
     * that the next one is too large to be sent, and waits in IActivityManager.fetchTransaction.
     */
    void scheduleTransaction(in ClientTransaction transaction) = 0;
}
