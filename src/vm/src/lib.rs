//! Boots a guest where the host has no Binder driver.
