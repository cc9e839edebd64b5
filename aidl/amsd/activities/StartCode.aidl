package amsd.activities;

/** How a start ended: Android's START_ values. A missing permission is a security exception. */
@Backing(type="int")
enum StartCode {
    SUCCESS = 0,
    RETURN_INTENT_TO_CALLER = 1,
    TASK_TO_FRONT = 2,
    DELIVERED_TO_TOP = 3,
    INTENT_NOT_RESOLVED = -91,
    CLASS_NOT_FOUND = -92,
    FORWARD_AND_REQUEST_CONFLICT = -93,
}
