package amsd.processes;

import amsd.processes.BindApplication;

/** What the server tells a process about itself. */
union ProcessMessage {
    /** Answers waitForIdle, with its wait id. */
    long idle;
    BindApplication bindApplication;
}
