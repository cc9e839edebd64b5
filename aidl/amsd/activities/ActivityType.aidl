package amsd.activities;

/** What an activity or task is for. */
@Backing(type="int")
enum ActivityType {
    APPLICATION = 1,
    HOME = 2,
    RECENTS = 3,
}
