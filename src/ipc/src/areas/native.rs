//! The wire forms and calls that Android 14 makes from native code.

/// The call table of codes 1 to 12; see [`activity_manager_calls`](crate::activity_manager_calls).
#[macro_export]
macro_rules! native_calls {
    ($then:path) => {
        $then! {}
    };
}
