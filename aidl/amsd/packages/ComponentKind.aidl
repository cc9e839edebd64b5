package amsd.packages;

/** The four kinds of component. */
@Backing(type="int")
enum ComponentKind {
    ACTIVITY = 0,
    SERVICE = 1,
    RECEIVER = 2,
    PROVIDER = 3,
}
