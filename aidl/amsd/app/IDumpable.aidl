package amsd.app;

/** A service that answers only Binder's dump transaction, such as "meminfo". */
interface IDumpable {}
