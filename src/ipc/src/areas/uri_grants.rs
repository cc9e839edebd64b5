//! The calls of URI grants.

/// The call table of URI grants; see [`activity_manager_calls`](crate::activity_manager_calls).
///
/// A `mode` is made of an intent's `GRANT_` flags.
#[macro_export]
macro_rules! uri_grant_calls {
    ($then:path $(, $($first:tt)*)?) => {
        $then! {
            $($($first)*)?
            /// Lets a package use a URI that the caller may use, until it is revoked.
            report fn grant_uri_permission(package: String, uri: Uri, mode: u32) -> () = grantUriPermission;
            /// Takes back grants of a URI and of those under it, from one package or from all.
            report fn revoke_uri_permission(package: Option<String>, uri: Uri, mode: u32) -> () = revokeUriPermission;
            /// Whether a uid has been granted a URI. The provider's own permissions do not count.
            query fn check_uri_permission(uri: Uri, uid: Uid, mode: u32) -> bool = checkUriPermission;
        }
    };
}
