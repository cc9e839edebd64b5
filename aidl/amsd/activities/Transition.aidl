package amsd.activities;

/** How a change of visibility came about. */
@Backing(type="int")
enum Transition {
    ACTIVITY_OPEN = 0,
    ACTIVITY_CLOSE = 1,
    TASK_OPEN = 2,
    TASK_CLOSE = 3,
    TASK_TO_FRONT = 4,
    TASK_TO_BACK = 5,
}
