package amsd.content;

import amsd.content.BundleEntry;

/**
 * A typed map. AIDL types cannot contain themselves, so the entries of a nested bundle follow the
 * entry that holds it. Bundles nest at most 64 deep.
 */
parcelable Bundle {
    BundleEntry[] entries;
}
