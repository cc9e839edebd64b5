//! All policy of the activity manager, with no Binder, clock or system call.
