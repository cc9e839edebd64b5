//! The SDK: ActivityManager for clients, component traits for apps.
