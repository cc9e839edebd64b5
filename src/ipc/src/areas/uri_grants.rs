//! The wire forms and calls of uri grants.

/// The call table of uri grants; see [`activity_manager_calls`](crate::activity_manager_calls).
#[macro_export]
macro_rules! uri_grant_calls {
    ($then:path) => {
        $then! {}
    };
}
