package amsd.bench;

/** The least that a Binder service can be. */
interface IEcho {
    int echo(int value);
    /** A new process says that it is there. */
    void attach(IEcho child);
}
