//! The system server: boot phases, Binder services, effects and storage.
