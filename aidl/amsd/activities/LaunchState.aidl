package amsd.activities;

/** How much a start had to do. */
@Backing(type="int")
enum LaunchState {
    UNKNOWN = 0,
    COLD = 1,
    WARM = 2,
    HOT = 3,
    RELAUNCH = 4,
}
