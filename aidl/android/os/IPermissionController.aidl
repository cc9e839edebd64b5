package android.os;

/**
 * The `permission` service, with the codes and wire format that Android's native libbinder uses.
 * Its code 2, noteOp, is not offered.
 */
interface IPermissionController {
    boolean checkPermission(String permission, int pid, int uid) = 0;
    String[] getPackagesForUid(int uid) = 2;
    /** Whether the permission is one that `pm grant` gives. */
    boolean isRuntimePermission(String permission) = 3;
    /** -1 if there is no such package. */
    int getPackageUid(String packageName, int flags) = 4;
}
