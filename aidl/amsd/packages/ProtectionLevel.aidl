package amsd.packages;

/** Who can hold a permission. */
@Backing(type="int")
enum ProtectionLevel {
    NORMAL = 0,
    DANGEROUS = 1,
    SIGNATURE = 2,
}
