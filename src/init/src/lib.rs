//! Starts servicemanager, the log, the zygote and the server, and keeps them running.
