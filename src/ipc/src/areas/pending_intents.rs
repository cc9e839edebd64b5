//! The wire forms and calls of pending intents.

/// The call table of pending intents; see [`activity_manager_calls`](crate::activity_manager_calls).
#[macro_export]
macro_rules! pending_intent_calls {
    ($then:path) => {
        $then! {}
    };
}
