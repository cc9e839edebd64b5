//! The system layer: safe wrappers over what the kernel offers.
