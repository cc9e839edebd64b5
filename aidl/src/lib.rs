//! The Binder interfaces of amsd, generated from AIDL.
