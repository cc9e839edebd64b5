package amsd.packages;

/** What has been set for a package or a component. DEFAULT leaves it to the manifest. */
@Backing(type="int")
enum EnabledState {
    DEFAULT = 0,
    ENABLED = 1,
    DISABLED = 2,
}
